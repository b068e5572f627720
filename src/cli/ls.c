#include "cli/cli.h"

#include "cli/json.h"
#include "volume/attribute.h"

#include <grp.h>
#include <pwd.h>
#include <unistd.h>

struct lister {
    const struct arguments *arguments;
    struct buffer owners; /* the columns for user and group */
};

static void put_date(json_t *object, const char *key, bool known, wall_time date)
{
    char text[DATE_TEXT_SIZE];
    date_format(date, text);
    json_put_text(object, key, known && date != NO_DATE ? text : NULL);
}

static void print_json(struct node *node)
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
    const struct metadata *metadata = &node->entry.metadata;
    json_t *object = json_object();
    node_path(node, &text);
    json_put_text(object, "path", buffer_text(&text));
    json_object_set_new(object, "directory", json_boolean(node->is_folder));
    json_put_number(object, "size", node->entry.size[DATA_FORK]);
    json_put_number(object, "rsrc_size", node->entry.size[RESOURCE_FORK]);
    put_date(object, "modified", metadata->known & KNOWN_MODIFIED, metadata->modified);
    put_date(object, "created", metadata->known & KNOWN_CREATED, metadata->created);
    json_object_set_new(object, "locked", json_boolean(metadata->locked));
    for (size_t i = 0; i < COUNT(types); i++) {
        buffer_resize(&text, 0);
        if (attribute_is_present(node, types[i].id) && attribute_get(node, types[i].id, &text))
            json_put_text(object, types[i].key, buffer_text(&text));
    }
    json_print_line(object);
}

static void print_columns(const struct lister *lister, const struct node *node)
{
    const struct metadata *metadata = &node->entry.metadata;
    char date[DATE_TEXT_SIZE] = "---------- -----";
    if (metadata->modified != NO_DATE)
        date_format(metadata->modified, date);
    printf("%cr%c%s 1 %s %8u %.10s %.5s ", node->is_folder ? 'd' : '-',
           metadata->locked ? '-' : 'w', node->is_folder ? "xr-xr-x" : "-r--r--",
           buffer_text(&lister->owners), node->entry.size[DATA_FORK], date,
           date + strlen("1985-04-08T"));
}

static void print_node(const struct lister *lister, struct node *node)
{
    LOCAL_BUFFER(path);
    const char *const *options = lister->arguments->options;
    if (options[OPTION_JSON]) {
        print_json(node);
        return;
    }
    if (options[OPTION_LONG])
        print_columns(lister, node);
    if (options[OPTION_LIST_ALL])
        node_path(node, &path);
    puts(path.size ? buffer_text(&path) : node_name(node));
}

static bool list_folder(const struct lister *lister, struct node *folder)
{
    LOCAL_BUFFER(path);
    bool ok = true;
    node_sort_children(folder);
    for (size_t i = 0; i < node_child_count(folder); i++) {
        struct node *node = node_child(folder, i);
        print_node(lister, node);
        if (node->is_folder && lister->arguments->options[OPTION_LIST_ALL])
            ok &= list_folder(lister, node);
    }
    if (!folder->broken || node_child_count(folder))
        return ok;
    node_path(folder, &path);
    return fail(folder->volume->error, EIO, "/%s: this folder is damaged; run `orchardfs check`",
                buffer_text(&path));
}

static bool list(struct image *image, const struct arguments *arguments)
{
    struct lister lister = {.arguments = arguments};
    struct node *node = image_find(image, arguments_operand(arguments, 1, "/"));
    if (!node)
        return false;
    if (arguments->options[OPTION_LONG]) {
        const struct passwd *user = getpwuid(getuid());
        const struct group *group = getgrgid(getgid());
        buffer_print(&lister.owners, "%s %s", user ? user->pw_name : "-",
                     group ? group->gr_name : "-");
    }
    if (!node->is_folder)
        print_node(&lister, node);
    bool ok = !node->is_folder || list_folder(&lister, node);
    buffer_free(&lister.owners);
    return ok;
}

const struct command ls_command = {
    .name = "ls",
    .operands = "IMAGE [PATH]",
    .fewest = 1,
    .most = 2,
    .options = TAKES(LONG) | TAKES(LIST_ALL) | TAKES(JSON) | TAKES(SECTORS) | CHOOSES_VOLUME,
    .summary = "List files, in the disk's own order",
    .example = "ls disk.po GAMES -l",
    .run = session_read,
    .work = list,
};
