/* AppleSingle, as an archive of one file. */
#include "archive/volume.h"
#include "archive/wrappers.h"
#include "volume/applefile.h"

static bool recognise(struct span head, uint64_t size)
{
    (void)size;
    return applefile_kind_of(head) == APPLEFILE_SINGLE;
}

static bool list(struct reader wrapper, struct listing *listing)
{
    struct whole_file file = {.metadata = {.created = NO_DATE, .modified = NO_DATE}};
    if (!applefile_parse(APPLEFILE_SINGLE, wrapper, &file))
        return false;

    const char *name = file.name[0] ? file.name : "Untitled";
    struct member member = {
        .path = span_of_string(name), .encoding = PATH_UTF8, .metadata = file.metadata};

    struct disk_name stored;
    if (name_unspell(name, &stored)) {
        member.path = name_span(&stored);
        member.encoding = PATH_MAC;
    }

    for (enum fork fork = DATA_FORK; fork < FORKS; fork++) {
        struct reader bytes = file.forks[fork];
        if (bytes.size)
            member.forks[fork] =
                (struct packed_fork){.size = bytes.size, .offset = bytes.start - wrapper.start};
    }
    return listing->visit(listing->context, &member);
}

const struct archive_format applesingle_format = {
    .filesystem = {MAC_ARCHIVE_VOLUME_ENTRIES, .id = "applesingle", .title = "AppleSingle file"},
    .name = "AppleSingle",
    .member_title = "AppleSingle file",
    .is_wrapper = true,
    .recognise = recognise,
    .list = list,
    .unpack = wrapper_copy_fork,
};
