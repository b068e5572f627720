/* A cue sheet: text that lists a CD's tracks, and names the files that hold them. It stands for the
 * bytes of its first data track. */
#include "block/container/container.h"

#include "base/charset.h"

#include <stdio.h>
#include <strings.h>
#include <unistd.h>

enum {
    LARGEST_SHEET = 64 << 10,
    LINE_SIZE = 1024,
    RAW_SECTOR = 2352,
    PLAIN_SECTOR = 2048,
    SECTOR_WITH_SUBCHANNELS = 2448,
    SECTORS_A_SECOND = 75,
};

/* ---- The sheet ---- */

/* What the lines so far have said. */
struct sheet {
    char file[LINE_SIZE]; /* without its folders */
    bool has_track;
    bool has_data_track;
    uint64_t sector_size; /* of that track */
    uint64_t start;       /* of that track in the file, in bytes */
    bool is_complete;     /* its start is known */
};

/* Takes a line off the text, without the spaces around it. */
static void take_line(struct span *text, char line[LINE_SIZE])
{
    size_t start = 0;
    while (start < text->size && text->data[start] <= ' ')
        start++;

    size_t end = start;
    while (end < text->size && text->data[end] != '\r' && text->data[end] != '\n')
        end++;

    snprintf(line, LINE_SIZE, "%.*s", (int)(end - start), (const char *)text->data + start);
    *text = span_from(*text, end);
}

/* What follows a line's first word, if that is `word` in any case. Otherwise NULL. */
static char *after_word(char *line, const char *word)
{
    size_t length = strcspn(line, " \t");
    if (length != strlen(word) || strncasecmp(line, word, length) != 0)
        return NULL;
    return line + length + strspn(line + length, " \t");
}

/* A name, perhaps in quotes, and then the file's type. Its folders were on another computer. */
static void read_file_line(struct sheet *sheet, char *rest)
{
    bool is_quoted = rest[0] == '"';
    char *name = is_quoted ? rest + 1 : rest;
    char *end = strrchr(name, is_quoted ? '"' : ' ');
    if (end)
        *end = '\0';

    const char *leaf = name;
    for (const char *at = name; *at; at++)
        if (*at == '/' || *at == '\\')
            leaf = at + 1;
    snprintf(sheet->file, sizeof sheet->file, "%s", leaf);
}

/* A number, and then AUDIO or the like of MODE1/2352. */
static void read_track_line(struct sheet *sheet, const char *rest)
{
    char mode[16];
    if (!sheet->file[0] || sscanf(rest, "%*[0-9] %15s", mode) != 1)
        return;

    const char *slash = strchr(mode, '/');
    sheet->has_track = true;
    sheet->has_data_track = slash && parse_number(slash + 1, UINT16_MAX, &sheet->sector_size);
}

/* A number, which is 1 where the track proper starts, and a time. */
static void read_index_line(struct sheet *sheet, const char *rest)
{
    enum { NUMBER, MINUTE, SECOND, FRAME, FIELDS, LARGEST_FIELD = 999 };
    char text[FIELDS][4];
    uint64_t fields[FIELDS];

    if (sscanf(rest, "%3[0-9] %3[0-9]:%3[0-9]:%3[0-9]", text[NUMBER], text[MINUTE], text[SECOND],
               text[FRAME]) != FIELDS)
        return;
    for (size_t i = 0; i < FIELDS; i++)
        if (!parse_number(text[i], LARGEST_FIELD, &fields[i]))
            return;
    if (!sheet->has_data_track || fields[NUMBER] != 1)
        return;

    uint64_t sectors = (fields[MINUTE] * 60 + fields[SECOND]) * SECTORS_A_SECOND + fields[FRAME];
    sheet->start = sectors * sheet->sector_size;
    sheet->is_complete = true;
}

static void read_sheet(struct span text, struct sheet *sheet)
{
    struct span byte_order_mark = SPAN_OF_TEXT("\xEF\xBB\xBF");
    if (span_has(text, 0, byte_order_mark))
        text = span_from(text, byte_order_mark.size);

    *sheet = (struct sheet){0};
    while (text.size && !sheet->is_complete) {
        char line[LINE_SIZE];
        take_line(&text, line);

        char *file = after_word(line, "FILE");
        const char *track = after_word(line, "TRACK");
        const char *index = after_word(line, "INDEX");
        if (file)
            read_file_line(sheet, file);
        else if (track)
            read_track_line(sheet, track);
        else if (index)
            read_index_line(sheet, index);
    }
}

static bool check_sheet(const struct sheet *sheet, struct error *error)
{
    if (!sheet->is_complete)
        return fail(error, EINVAL, "this cue sheet lists no data track");

    uint64_t size = sheet->sector_size;
    if (size != PLAIN_SECTOR && size != RAW_SECTOR && size != SECTOR_WITH_SUBCHANNELS)
        return fail(error, ENOTSUP, "this cue sheet's sectors have %ju bytes, not %d, %d or %d",
                    (uintmax_t)size, PLAIN_SECTOR, RAW_SECTOR, SECTOR_WITH_SUBCHANNELS);
    return true;
}

/* ---- The track ---- */

struct track {
    struct device device;
    int file;
    struct reader bytes;
};

static bool track_read(struct device *device, uint64_t offset, struct span into)
{
    return reader_read(((struct track *)device)->bytes, offset, &into);
}

static void track_release(struct device *device)
{
    close(((struct track *)device)->file);
}

static bool cue_recognise(struct span head, uint64_t size)
{
    /* A disk may hold a cue sheet, but is never all text. */
    if (size > LARGEST_SHEET || memchr(head.data, '\0', head.size))
        return false;

    struct sheet sheet;
    read_sheet(head, &sheet);
    return sheet.has_track;
}

static int open_track_file(struct device *outer, const char *name, uint64_t *size)
{
    if (outer->ops->open_neighbour)
        return outer->ops->open_neighbour(outer, name, size);

    error_set(outer->error, ENOTSUP, NO_NEIGHBOURS);
    return -1;
}

static struct device *cue_open(struct device *outer, struct span head)
{
    static const struct device_ops ops = {.read = track_read, .release = track_release};
    (void)head;

    LOCAL_BUFFER(text);
    if (!device_load(outer, 0, (size_t)outer->size, &text))
        return NULL;

    struct sheet sheet;
    read_sheet(buffer_span(&text), &sheet);
    if (!check_sheet(&sheet, outer->error))
        return NULL;

    uint64_t size;
    int file = open_track_file(outer, sheet.file, &size);
    if (file < 0) {
        error_set(outer->error, EINVAL, "this is a cue sheet for %s: %s", sheet.file,
                  outer->error->message);
        return NULL;
    }

    struct track *track = device_new(sizeof *track, &ops, outer);
    if (!track) {
        close(file);
        return NULL;
    }

    track->file = file;
    track->bytes = reader_slice(reader_of_file(file, size, outer->error), sheet.start, size);
    track->device.size = track->bytes.size;
    track->device.read_only = DECODED_IS_READ_ONLY;
    return &track->device;
}

const struct container cue_container = {"cue sheet", cue_recognise, cue_open, NULL};
