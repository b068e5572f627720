#include "cli/cli.h"

#include "cli/damage.h"
#include "cli/json.h"
#include "os/dialect.h"
#include "vfs/walk.h"
#include "volume/metadata/attribute.h"

#include <grp.h>
#include <pwd.h>
#include <unistd.h>

struct lister {
    const struct target *target;
    const char *const *options;
    struct buffer owners; /* the columns for user and group */
    const char *prefix;   /* the path of the image on a shelf that is being listed, or NULL */
    bool failed;          /* on a shelf, and the user has been told */
};

/* What is printed of any file or folder. */
struct row {
    const char *name, *path;
    bool is_folder, is_link, locked;
    uint64_t size;
    wall_time modified;
    struct node *node; /* if it is on a disk, and so has types and a resource fork */
};

/* ---- Rows ---- */

static void put_date(json_t *object, const char *key, bool known, wall_time date)
{
    char text[DATE_TEXT_SIZE];
    date_format(date, text);
    json_put_text(object, key, known && date != NO_DATE ? text : NULL);
}

static void put_types(json_t *object, struct node *node)
{
    static const struct {
        const char *key;
        enum attribute_id id;
    } types[] = {
        {"prodos_type", ATTRIBUTE_PRODOS_TYPE},
        {"prodos_type_name", ATTRIBUTE_PRODOS_TYPE_NAME},
        {"prodos_aux_type", ATTRIBUTE_PRODOS_AUX_TYPE},
        {"prodos_access", ATTRIBUTE_PRODOS_ACCESS},
        {"dos_type", ATTRIBUTE_DOS_TYPE},
        {"pascal_type", ATTRIBUTE_PASCAL_TYPE},
        {"mac_type", ATTRIBUTE_MAC_TYPE},
        {"mac_creator", ATTRIBUTE_MAC_CREATOR},
    };
    LOCAL_BUFFER(text);

    for (size_t i = 0; i < COUNT(types); i++) {
        buffer_resize(&text, 0);
        if (attribute_is_present(node, types[i].id) && attribute_get(node, types[i].id, &text))
            json_put_text(object, types[i].key, buffer_text(&text));
    }
}

static void print_json(const struct lister *lister, const struct row *row)
{
    static const struct entry plain = {.metadata = {.known = KNOWN_MODIFIED, .created = NO_DATE}};
    const struct entry *entry = row->node ? &row->node->entry : &plain;
    unsigned known = entry->metadata.known;

    json_t *object = json_object();
    json_put_text(object, "path", row->path);
    json_object_set_new(object, "directory", json_boolean(row->is_folder));
    json_put_number(object, "size", row->size);
    json_put_number(object, "rsrc_size", entry->size[RESOURCE_FORK]);
    put_date(object, "modified", known & KNOWN_MODIFIED, row->modified);
    put_date(object, "created", known & KNOWN_CREATED, entry->metadata.created);
    json_object_set_new(object, "locked", json_boolean(row->locked));
    if (lister->options[OPTION_DELETED])
        json_object_set_new(object, "overwritten", json_boolean(entry->is_overwritten));
    if (row->node)
        put_types(object, row->node);

    json_print_line(object);
}

static char kind_letter(const struct row *row)
{
    if (row->is_folder)
        return 'd';
    return row->is_link ? 'l' : '-';
}

static void print_columns(const struct lister *lister, const struct row *row)
{
    char date[DATE_TEXT_SIZE] = "---------- -----";
    if (row->modified != NO_DATE)
        date_format(row->modified, date);
    const char *time_of_day = date + strlen("1985-04-08T");

    printf("%cr%c%s 1 %s %8ju %.10s %.5s ", kind_letter(row), row->locked ? '-' : 'w',
           row->is_folder ? "xr-xr-x" : "-r--r--", buffer_text(&lister->owners),
           (uintmax_t)row->size, date, time_of_day);
}

static void print_row(const struct lister *lister, const struct row *row)
{
    if (lister->options[OPTION_JSON]) {
        print_json(lister, row);
        return;
    }
    if (lister->options[OPTION_LONG])
        print_columns(lister, row);

    LOCAL_BUFFER(clean);
    output_clean(lister->options[OPTION_LIST_ALL] ? row->path : row->name, &clean);
    puts(buffer_text(&clean));
}

/* ---- Disks ---- */

static void print_node(const struct lister *lister, struct node *node)
{
    LOCAL_BUFFER(path);
    if (lister->prefix)
        buffer_print(&path, "%s/", lister->prefix);
    node_path(node, &path);

    struct row row = {.name = node_name(node),
                      .path = buffer_text(&path),
                      .is_folder = node->is_folder,
                      .locked = node->entry.metadata.locked,
                      .size = node->entry.size[DATA_FORK],
                      .modified = node->entry.metadata.modified,
                      .node = node};
    print_row(lister, &row);
}

static bool fail_as_damaged(const struct node *folder)
{
    LOCAL_BUFFER(path);
    node_path(folder, &path);
    return fail(folder->volume->error, EIO, "/%s: this folder is damaged; run `orchardfs check`",
                buffer_text(&path));
}

/* A listing fails only if damage leaves a folder with nothing to show. */
static bool list_folder(const struct lister *lister, struct node *folder)
{
    if (folder->broken && !node_child_count(folder))
        return fail_as_damaged(folder);

    bool ok = true;
    node_sort_children(folder);
    for (size_t i = 0; i < node_child_count(folder); i++) {
        struct node *node = node_child(folder, i);
        print_node(lister, node);

        bool goes_in = node->is_folder && lister->options[OPTION_LIST_ALL];
        if (goes_in && !list_folder(lister, node))
            ok = false;
    }

    warn_if_damaged(lister->prefix ? lister->prefix : lister->target->subject, folder);
    return ok;
}

static bool list_on_disk(const struct lister *lister, struct node *node)
{
    if (node->is_folder)
        return list_folder(lister, node);

    print_node(lister, node);
    return true;
}

/* ---- Shelves ---- */

static bool print_vnode(const struct lister *lister, struct vnode vnode, const char *path)
{
    struct stat status;
    if (!vnode_status(lister->target->vfs, vnode, &status))
        return false;

    bool is_folder = vnode_is_folder(vnode);
    struct row row = {.name = vnode_name(vnode),
                      .path = path,
                      .is_folder = is_folder,
                      .is_link = S_ISLNK(status.st_mode),
                      .size = is_folder ? 0 : (uint64_t)status.st_size,
                      .modified = date_from_host(status.st_mtim.tv_sec)};

    bool is_member = vnode.disk && !vnode_is_root(vnode);
    if (is_member)
        row.node = vnode.view.node;
    print_row(lister, &row);
    return true;
}

/* With -R, that includes the files of a disk. */
static bool list_entry(struct lister *lister, struct vnode vnode)
{
    LOCAL_BUFFER(path);
    struct vfs *vfs = lister->target->vfs;

    vnode_path(vfs, vnode, &path);
    if (!print_vnode(lister, vnode, buffer_text(&path)))
        return false;
    if (vnode_is_refused(vfs, vnode))
        return fail(vfs->error, EIO, "%s", vnode_flaw(vfs, vnode));
    if (vnode_is_on_shelf(vnode) || !lister->options[OPTION_LIST_ALL])
        return true;

    lister->prefix = buffer_text(&path);
    bool ok = list_folder(lister, vnode.view.node);
    lister->prefix = NULL;
    return ok;
}

static enum step visit_entry(void *context, const struct vnode *vnode, const char *path)
{
    struct lister *lister = context;
    struct error *error = lister->target->vfs->error;

    if (!vnode || !list_entry(lister, *vnode)) {
        error_about(error, path);
        complain(lister->target->subject, error);
        lister->failed = true;
    }
    return lister->options[OPTION_LIST_ALL] ? GO_ON : PASS_OVER;
}

static bool list_on_shelf(struct lister *lister, struct vnode vnode)
{
    struct vfs *vfs = lister->target->vfs;

    const char *flaw = vnode_flaw(vfs, vnode);
    if (flaw)
        return fail(vfs->error, EINVAL, "%s", flaw);
    if (!vnode_is_folder(vnode))
        return list_entry(lister, vnode);

    vfs_walk(vfs, vnode, visit_entry, lister);
    return lister->failed ? already_complained(vfs->error) : true;
}

/* ---- The command ---- */

static void name_owners(struct buffer *owners)
{
    const struct passwd *user = getpwuid(getuid());
    const struct group *group = getgrgid(getgid());
    buffer_print(owners, "%s %s", user ? user->pw_name : "-", group ? group->gr_name : "-");
}

static bool list(const struct target *target, const struct arguments *arguments)
{
    struct lister lister = {.target = target, .options = arguments->options};
    if (arguments->options[OPTION_LONG])
        name_owners(&lister.owners);

    bool ok = vnode_is_on_shelf(target->shown) ? list_on_shelf(&lister, target->shown)
                                               : list_on_disk(&lister, target->shown.view.node);
    buffer_free(&lister.owners);
    return ok;
}

const struct command ls_command = {
    .name = "ls",
    .operands = "IMAGE [PATH]",
    .fewest = 1,
    .most = 2,
    .options = TAKES(LONG) | TAKES(LIST_ALL) | TAKES(JSON) | TAKES(SECTORS) | TAKES(DELETED) |
               CHOOSES_VOLUME,
    .summary = "List files, in the disk's own order",
    .details =
        "IMAGE may be an archive or a folder. PATH may go on through images and archives, and\n"
        "NAME/ lists what the image NAME holds.",
    .example = "ls disk.po GAMES -l",
    .run = browse,
    .work_on_target = list,
};
