/* `put`, and `basic-put`, which is `put --convert` for one Applesoft program. */
#include "cli/cli.h"

#include "transfer/import.h"
#include "volume/drive.h"

static bool import_operands(struct image *image, const struct arguments *arguments,
                            const struct import_options *options)
{
    const char *const *operands = arguments->operands;
    size_t count = arguments->count;

    if (count > 3)
        return import_several(image, operands + 1, count - 2, operands[count - 1], options);
    return import_path(image, operands[1], arguments_operand(arguments, 2, "/"), options);
}

/* What did not arrive as it was is told only if all the rest has. */
static bool import_and_tell(struct image *image, const struct arguments *arguments,
                            struct import_options options)
{
    LOCAL_BUFFER(remarks);
    options.remarks = &remarks;
    if (!import_operands(image, arguments, &options) || !buffer_check(&remarks, image->error))
        return false;

    const char *lines = buffer_text(&remarks);
    for (size_t at = 0; at < remarks.size; at += strlen(lines + at) + 1)
        tell(lines + at);
    if (options.unmet)
        session_tell_of_unmet(options.unmet);
    return true;
}

static bool put(struct image *image, const struct arguments *arguments)
{
    const char *const *given = arguments->options;
    struct unmet_types unmet = {0};
    struct import_options options = {
        .types = {given[OPTION_TYPE], given[OPTION_AUX_TYPE], given[OPTION_CREATOR]},
        .recursive = given[OPTION_RECURSIVE],
        .raw = given[OPTION_RAW],
        .convert = given[OPTION_CONVERT],
        .fit_names = given[OPTION_FIT_NAMES],
        .force = given[OPTION_FORCE],
        .unmet = &unmet,
    };
    return import_and_tell(image, arguments, options);
}

const struct command put_command = {
    .name = "put",
    .alias = "add",
    .operands = "IMAGE SOURCE...|- [PATH]",
    .fewest = 2,
    .most = SIZE_MAX,
    .options = TAKES(RECURSIVE) | TAKES(TYPE) | TAKES(AUX_TYPE) | TAKES(CREATOR) | TAKES(CONVERT) |
               TAKES(FIT_NAMES) | TAKES(NO_SPARSE) | TAKES(RAW) | TAKES(SECTORS) | TAKES(FORCE) |
               CHOOSES_VOLUME,
    .progress = PROGRESS_IN_WRITES,
    .summary = "Copy files into an image, all or none",
    .details =
        "Types, dates and forks come from attributes, ._NAME sidecars, NAME#062000 suffixes,\n"
        "AppleSingle (as cc65 writes) and MacBinary. A SOURCE that ends in /. is what a\n"
        "folder holds. After several, PATH is the folder to put them in. A SOURCE may go on\n"
        "into an image or an archive, as old.dsk/., Game.sit.hqx/. or games.zip/hard.po/FILE.",
    .example = "put disk.po game.bin GAME --type BIN --aux-type '$2000'",
    .run = session_change,
    .work = put,
};

static bool basic_put(struct image *image, const struct arguments *arguments)
{
    LOCAL_BUFFER(name);
    const char *aux_type = arguments->options[OPTION_AUX_TYPE];
    struct unmet_types unmet = {0};
    struct import_options options = {.types = {"BAS", aux_type ? aux_type : "$0801", NULL},
                                     .raw = true,
                                     .convert = true,
                                     .force = arguments->options[OPTION_FORCE],
                                     .unmet = aux_type ? &unmet : NULL};

    struct node *folder;
    if (!import_destination(image, arguments->operands[2], &folder, &name))
        return false;

    folder = drive_folder_for(folder, buffer_text(&name));
    if (!folder_takes_files(folder))
        return false;
    if (!folder->volume->filesystem->types.has_applesoft)
        return fail(image->error, EINVAL, "Applesoft programs need a ProDOS disk or a DOS disk");

    return import_and_tell(image, arguments, options);
}

const struct command basic_put_command = {
    .name = "basic-put",
    .operands = "IMAGE SOURCE|- PATH",
    .fewest = 3,
    .most = 3,
    .options = TAKES(AUX_TYPE) | TAKES(FORCE) | CHOOSES_VOLUME,
    .summary = "Store text as an Applesoft program",
    .example = "basic-put disk.po hello.bas STARTUP",
    .run = session_change,
    .work = basic_put,
};
