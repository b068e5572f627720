#include "volume/scan/scan.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    MOST_KEPT = 1000, /* findings of each grade */
    MOST_MAPPED_BLOCKS = 1 << 23,
};

static const char *const REMEDIES[FINDING_KINDS] = {
    [FINDING_CROSS_LINK] = "each file now has its own copy",
    [FINDING_MARKED_FREE] = "marked as used",
    [FINDING_BAD_POINTER] = "it keeps what could be read, with zeros for any gap",
    [FINDING_BROKEN_CHAIN] = "the chain now ends at its last good block",
    [FINDING_LOST_DIRECTORY] = "its directory was searched for",
    [FINDING_LOST_ENTRIES] = "the rest is in order, and no blocks were freed unasked",
    [FINDING_BAD_BITMAP] = "a new bitmap was built",
    [FINDING_BAD_STORAGE] = "the storage type was worked out from the length",
    [FINDING_BAD_RANGE] = "the file keeps those of its blocks that exist",
    [FINDING_OVERLAP] = "each file now has blocks of its own",
    [FINDING_CUT_SHORT] = "it keeps what could be read, with zeros for any gap",
    [FINDING_FILE_NUMBER] = "renumbered",
    [FINDING_LOST_HEADER] = "written again from the spare",
    [FINDING_BAD_TREE] = "built again from its leaves",
    [FINDING_MISPLACED] = "moved to the root",
    [FINDING_IN_USE] = "marked as put away",
    [FINDING_DOUBTFUL_JOURNAL] = "the journal was applied",
    [FINDING_STALE_JOURNAL] = "the journal was renamed to end in .stale, and not applied",
    [FINDING_UNOWNED] = "freed",
    [FINDING_SPARSE_START] = "given a block of zeros",
    [FINDING_TWIN] = "renamed, with a number",
    [FINDING_BAD_NAME] = "renamed to the closest legal name",
    [FINDING_DISORDER] = "sorted",
    [FINDING_UNFINISHED] = "the date was cleared",
    [FINDING_SHORT_IMAGE] = "extended",
};

void finding_remedy(const struct finding *finding, struct buffer *text)
{
    if (finding->found_owners) {
        buffer_print(text, "their owners were found");
        return;
    }

    const char *remedy = REMEDIES[finding->kind];
    buffer_print(text, "%s", remedy ? remedy : "corrected");
    if (!finding_is_damage(finding->kind))
        return;

    bool has_changed = finding->has != finding->had;
    bool was_searched_for = finding->kind == FINDING_LOST_DIRECTORY;
    if (finding->in_folder && (has_changed || was_searched_for))
        buffer_print(text, "; it now has %ju entries", (uintmax_t)finding->has);
    else if (has_changed)
        buffer_print(text, "; %ju of its %ju bytes are left", (uintmax_t)finding->has,
                     (uintmax_t)finding->had);
}

uint64_t finding_measure(const struct node *node)
{
    if (node->is_folder)
        return node_child_count(node);
    return (uint64_t)node->entry.size[DATA_FORK] + node->entry.size[RESOURCE_FORK];
}

bool scan_step(struct scan *scan, bool ok)
{
    if (!ok)
        scan->failed = true;
    return ok;
}

/* Adds a finding, with copies of its two strings. Returns false if memory runs out. */
static bool keep(struct scan *scan, struct finding finding, const char *path, const char *message)
{
    /* One allocation holds both. */
    struct buffer text = {0};
    buffer_print(&text, "%s%c%s", path, '\0', message);
    if (text.failed) {
        buffer_free(&text);
        return false;
    }

    finding.path = (char *)text.data;
    finding.message = finding.path + strlen(path) + 1;
    BUFFER_PUSH(&scan->findings, finding);
    if (scan->findings.failed)
        buffer_free(&text);
    return !scan->findings.failed;
}

void scan_report_path(struct scan *scan, enum finding_kind kind, const char *path,
                      const char *message)
{
    scan->damage++;
    if (scan->damage <= MOST_KEPT)
        scan_step(scan, keep(scan, (struct finding){.kind = kind}, path, message));
}

bool scan_report(struct scan *scan, enum finding_kind kind, const struct node *node,
                 const char *format, ...)
{
    size_t *count = finding_is_damage(kind) ? &scan->damage : &scan->notes;
    ++*count;
    if (*count > MOST_KEPT || scan->repair)
        return scan->repair;

    char message[MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);

    LOCAL_BUFFER(path);
    node_path(node, &path);
    struct finding finding = {
        .kind = kind, .in_folder = node->is_folder, .had = finding_measure(node)};
    const char *shown_path = path.size ? buffer_text(&path) : "/";
    if (path.failed || !keep(scan, finding, shown_path, message))
        scan_step(scan, fail_memory(node->volume->error));
    return false;
}

enum finding_kind scan_missing_kind(const struct device *device, uint64_t end)
{
    return end <= device->size && device->read_only ? FINDING_BAD_SECTOR : FINDING_CUT_SHORT;
}

bool scan_report_missing(struct scan *scan, const struct node *node, uint64_t block)
{
    scan_mark(scan, block, 1, USAGE_LOST);
    if (scan_missing_kind(node->volume->device, block_offset(block + 1)) == FINDING_BAD_SECTOR)
        return scan_report(scan, FINDING_BAD_SECTOR, node,
                           "block %ju is missing from the image, or fails its checksum",
                           (uintmax_t)block);
    return scan_report(scan, FINDING_CUT_SHORT, node,
                       "block %ju is past the end of the image, which was cut short",
                       (uintmax_t)block);
}

void scan_mark(struct scan *scan, uint64_t block, uint64_t count, enum usage usage)
{
    if (!scan->usage)
        return;

    struct span marks = span_slice(buffer_span(scan->usage), block, count);

    for (size_t i = 0; i < marks.size; i++)
        if (marks.data[i] != USAGE_LOST)
            marks.data[i] = (uint8_t)usage;
}

static void check_names(struct volume *volume, struct scan *scan)
{
    FOR_EACH_NODE (node, volume->root) {
        if (node->volume != volume || node->fixed)
            continue;
        if (node->twin)
            scan_report(scan, FINDING_TWIN, node,
                        "an earlier file in its folder has the same name");
        else if (node->misnamed)
            scan_report(scan, FINDING_BAD_NAME, node, "its name is illegal: %s",
                        volume->filesystem->file_names.text);
    }
}

static void check_device(struct volume *volume, struct scan *scan)
{
    struct device *device = volume->device;
    uint64_t present = MIN(device->size, volume->size) / BLOCK_SIZE;
    if (device->size < volume->size)
        scan_report(scan, FINDING_SHORT_IMAGE, volume->root,
                    "the image ends after %ju of the volume's %ju blocks", (uintmax_t)present,
                    (uintmax_t)(volume->size / BLOCK_SIZE));
    if (!device->has_gaps)
        return;

    uint64_t bad = 0;
    uint64_t first = 0;
    for (uint64_t block = present; block-- > 0;) {
        if (!device_holds(device, block_offset(block), BLOCK_SIZE)) {
            bad++;
            first = block;
        }
    }

    if (bad)
        scan_report(scan, FINDING_SPARE_SECTOR, volume->root,
                    "%ju of the disk's blocks cannot be read from the image, from block %ju",
                    (uintmax_t)bad, (uintmax_t)first);
}

void scan_volume(struct volume *volume, struct scan *scan)
{
    if (scan->usage)
        buffer_resize(scan->usage, (size_t)MIN(volume->size / BLOCK_SIZE, MOST_MAPPED_BLOCKS));

    volume->filesystem->check(volume, scan);
    if (scan->repair)
        return;
    check_names(volume, scan);
    check_device(volume, scan);
}

void scan_describe_worst(const struct scan *scan, struct buffer *text)
{
    for (size_t i = 0; i < scan_count(scan); i++) {
        const struct finding *finding = scan_finding(scan, i);
        if (finding_is_damage(finding->kind)) {
            buffer_print(text, "%.160s: %s", finding->path, finding->message);
            return;
        }
    }
    buffer_print(text, "it could not be checked");
}

void scan_free(struct scan *scan)
{
    for (size_t i = 0; i < scan_count(scan); i++)
        free(scan_finding(scan, i)->path);
    buffer_free(&scan->findings);
}
