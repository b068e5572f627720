/* What the commands share: their options, their table, and how they speak. */
#pragma once

#include "block/partition/new_drive.h"
#include "orchardfs/orchardfs.h"
#include "vfs/vnode.h"

enum exit_status { EXIT_DONE, EXIT_FAILED, EXIT_USAGE };

enum option {
    OPTION_MOUNT,
    OPTION_FOREGROUND,
    OPTION_READ_ONLY,
    OPTION_LONG,
    OPTION_LIST_ALL,
    OPTION_RECURSIVE,
    OPTION_PARENTS,
    OPTION_MAP,
    OPTION_RESOURCE_FORK,
    OPTION_METADATA,
    OPTION_NAME,
    OPTION_FILESYSTEM,
    OPTION_BLOCKS,
    OPTION_SIZE,
    OPTION_DRIVE_MAP,
    OPTION_DRIVER_FROM,
    OPTION_BOOTABLE,
    OPTION_BOOT_FROM,
    OPTION_CACHE,
    OPTION_TYPE,
    OPTION_AUX_TYPE,
    OPTION_CREATOR,
    OPTION_LOCK,
    OPTION_UNLOCK,
    OPTION_FIRST,
    OPTION_BLESS,
    OPTION_CONVERT,
    OPTION_PREVIEWS,
    OPTION_FIT_NAMES,
    OPTION_NO_SPARSE,
    OPTION_RAW,
    OPTION_SECTORS,
    OPTION_DELETED,
    OPTION_REPAIR,
    OPTION_FREE_UNOWNED,
    OPTION_JSON,
    OPTION_FORCE,
    OPTION_PARTITION,
    OPTION_ENCODING,
    OPTION_DEBUG,
    OPTION_HELP,
    OPTION_VERSION,
    OPTIONS,
};

#define TAKES(option) (UINT64_C(1) << OPTION_##option)
#define CHOOSES_VOLUME (TAKES(PARTITION) | TAKES(FILESYSTEM) | TAKES(ENCODING))
#define ALWAYS_TAKEN (TAKES(DEBUG) | TAKES(HELP) | TAKES(VERSION))

struct option_spelling {
    const char *name;  /* NULL if it has only a letter */
    char letter;       /* 0 if it has none */
    const char *value; /* what the help calls its value, if it takes one */
    const char *help;
};

extern const struct option_spelling OPTION_SPELLINGS[OPTIONS];

struct arguments {
    const struct command *command;
    const char **operands;
    size_t count;
    const char *options[OPTIONS]; /* NULL if not given, "" if given and it takes no value */
    struct buffer mount_options;  /* every -o, joined by commas */
    bool lacks_command;           /* so it is taken for a mount */
    bool is_mount_helper;         /* mount(8) started this program */
    bool only_pretend;            /* as `mount -f` asks of its helper */
    const char **names;           /* every --name */
    size_t name_count;
    uint64_t size; /* in bytes, from --size or --blocks; or 0 */
    enum drive_map map;
    unsigned partition;
    const struct filesystem *filesystem; /* or NULL */
    enum encoding encoding;
    wall_time fixed_time; /* from SOURCE_DATE_EPOCH, or NO_DATE */
};

struct target;

struct command {
    const char *name, *alias;
    const char *operands;
    size_t fewest, most;
    uint64_t options;
    enum { NO_PROGRESS, PROGRESS_IN_READS, PROGRESS_IN_WRITES } progress;
    const char *summary, *details, *example;
    int (*run)(const struct arguments *arguments);
    /* For session_read() and session_change(). It need not end the transaction. */
    bool (*work)(struct image *image, const struct arguments *arguments);
    /* For browse(). The second may be NULL. It is for a path with * or ? that names nothing, and
     * its target is the root of the volume in which `inner` is to be matched. */
    bool (*work_on_target)(const struct target *target, const struct arguments *arguments);
    bool (*work_on_pattern)(const struct target *target, const struct arguments *arguments);
    /* In a zip with one disk, a name on that disk comes before a member of the same name. */
    bool prefers_disk;
};

extern const struct command mount_command, unmount_command, info_command, ls_command,
    catalog_command, show_command, get_command, put_command, mkdir_command, rm_command, mv_command,
    set_command, basic_get_command, basic_put_command, create_command, fetch_prodos_command,
    copy_command, check_command;

/* Ends in NULL. */
extern const struct command *const COMMANDS[];

/* ---- arguments.c ---- */

/* Finds the command, and sorts the rest into options and operands. Complains if it cannot. */
bool arguments_parse(int count, char **words, struct arguments *arguments);
void arguments_free(struct arguments *arguments);

/* The command with that name or alias, or NULL. */
const struct command *arguments_command(const char *word);

/* An operand that may have been left out. */
const char *arguments_operand(const struct arguments *arguments, size_t index,
                              const char *otherwise);

/* ---- settings.c ---- */

/* Works out the fields that follow from the options and from SOURCE_DATE_EPOCH. Complains if it
 * cannot. */
bool arguments_read_settings(struct arguments *arguments);

/* NULL, after a complaint, if there is none of that id. */
const struct filesystem *arguments_filesystem(const struct command *command, const char *id);

/* Fails, after a complaint, if there is none of that name on this system. */
bool arguments_encoding(const struct command *command, const char *name, enum encoding *encoding);

/* ---- suggestion.c ---- */

/* Keeps the closest of the words that it is offered. Start with only `typed` set. */
struct suggestion {
    const char *typed, *best;
    size_t distance;
};

void suggestion_offer(struct suggestion *suggestion, const char *word);

/* ---- help.c ---- */

void help_overview(void);
void help_command(const struct command *command);

/* ---- output.c ---- */

/* Appends text as valid UTF-8 with no control codes. */
void output_clean(const char *text, struct buffer *clean);

/* Prints text in the same way, but for its line ends and tabs. */
void output_text(struct span text);

/* One line on standard error. */
void tell(const char *line);

/* Tells of an error, and returns EXIT_FAILED. `subject` may be NULL. */
int complain(const char *subject, const struct error *error);

/* These return EXIT_USAGE. The first points to the help of `command`, which may be NULL. The second
 * is for a message that already says what was probably meant. */
PRINTF_LIKE(2) int complain_of_usage(const struct command *command, const char *format, ...);
PRINTF_LIKE(1) int suggest_usage(const char *format, ...);

/* ---- draw.c ---- */

/* Prints a picture as coloured half blocks, to fit the terminal. */
struct picture;
void draw_picture(const struct picture *picture);

/* ---- progress.c ---- */

/* If standard error is a terminal, shows there how many bytes the command has read from its images
 * or written to them, once it has run for a second. */
void progress_start(const struct command *command);
void progress_stop(void);

/* Where an image counts its bytes. */
struct traffic *progress_traffic(void);

/* Sets how many there will be. */
void progress_expect(uint64_t bytes);

/* Takes the line away, so that something else can be printed. */
void progress_clear(void);

/* ---- session.c ---- */

/* The one disk that a command works on, and the tree that it was found in. */
struct session {
    struct vfs *vfs;
    struct image *image;
};

/* How the user's options ask for images to be opened. */
struct image_options session_options(enum access access, const struct arguments *arguments);

/* Opens the disk that a path leads to. On failure the session is left empty. `error` must outlive
 * it. */
bool session_open(struct session *session, const char *path, const struct image_options *options,
                  struct error *error);

/* Fails if the last sync does. An empty session is allowed. */
bool session_close(struct session *session);

/* These open the first operand, do the command's work, and return the exit status. */
int session_read(const struct arguments *arguments);
int session_change(const struct arguments *arguments);

/* Fails, for work that has told the user why already. */
bool already_complained(struct error *error);

/* The exit status of work that has failed. Complains, unless that has been done. */
int status_of_failure(const char *subject, const struct error *error);

/* Says which of the options that ask for types had no effect. */
struct unmet_types;
void session_tell_of_unmet(const struct unmet_types *unmet);

/* ---- browse.c ---- */

/* What the operands IMAGE [PATH [DEST]] lead to. */
struct target {
    struct vfs *vfs;
    struct vnode named;      /* not entered, unless a slash follows its name */
    struct vnode shown;      /* the same, but an image on a shelf is its root */
    const char *subject;     /* for messages: the path of its disk, or on a shelf its own */
    const char *inner;       /* the path on that disk, as it was typed */
    const char *destination; /* or NULL */
    bool means_content;      /* what a folder holds, and not the folder */
};

/* Follows the first two operands as one path, does the command's work on what is there, and returns
 * the exit status. */
int browse(const struct arguments *arguments);

/* The target as a file or a folder on a disk. NULL, with the error set, if it is on a shelf. */
struct node *target_node(const struct target *target);

/* ---- survey.c ---- */

struct subject_image {
    const char *path;
    struct image *image; /* NULL if it cannot be opened */
    struct error *error;
};

/* Visits each operand or, with -r, each image in it. Returns how many files were passed over. */
size_t survey_images(const struct arguments *arguments, enum access access,
                     void (*visit)(void *context, struct subject_image subject), void *context);

/* Appends "; 3 other files passed over", if there were any. */
void survey_describe_rest(size_t passed_over, struct buffer *text);
