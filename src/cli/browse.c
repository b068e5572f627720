/* For commands that read what a path leads to: through folders and archives, and into an image. */
#include "cli/cli.h"

#include "base/io.h"
#include "vfs/shelf/walk.h"

/* Operands as the command's work expects them: the image, the path in it, and the rest. */
struct route {
    struct arguments arguments;
    const char *operands[3];
    struct buffer whole, image;
};

/* A zip with one image and a note beside it is also taken for that image. */
static struct item *find(struct shelf *shelf, const char **path)
{
    const char *start = *path;
    struct item *item = shelf_find(shelf, path);
    if (item || shelf->error->code != ENOENT)
        return item;
    struct error first = *shelf->error;
    struct item *root = shelf_root(shelf);
    if (root && root->kind == ITEM_ZIP && !(root = shelf_chosen(shelf, root)))
        return NULL;

    item = root ? shelf_only_image(shelf, root) : NULL;
    struct image *image = item ? item_image(shelf, item) : NULL;
    *path = start;
    if (image && image_find(image, start))
        return item;
    *shelf->error = first;
    return NULL;
}

/* If the first operand leads all the way to a file, the second is where that is to go. */
static bool ends_at_file(struct shelf *shelf, const char *path)
{
    struct item *item = path[0] ? shelf_find(shelf, &path) : NULL;
    struct image *image = item && item->kind == ITEM_IMAGE ? item_image(shelf, item) : NULL;
    const struct node *node = image ? image_find(image, path) : NULL;
    return node ? !node->is_folder : item && item->kind == ITEM_FILE && !item->flaw;
}

static int follow(struct shelf *shelf, const char *rest, struct route *route)
{
    const struct arguments given = route->arguments;
    const struct command *command = given.command;
    size_t next = given.count == 2 && command->most > 2 && ends_at_file(shelf, rest) ? 1 : 2;
    const char *second = next == 2 ? arguments_operand(&given, 1, "") : "";
    buffer_print(&route->whole, "%s%s%s", rest, second[0] ? "/" : "", second);
    const char *inside = buffer_text(&route->whole);
    struct item *item = find(shelf, &inside);
    if (item)
        item = shelf_chosen(shelf, item);

    buffer_append(&route->image, span_of(given.operands[0], (size_t)(rest - given.operands[0])));
    size_t length = route->image.size;
    buffer_append_byte(&route->image, '/');
    if (item)
        shelf_path(shelf, item, &route->image);
    if (route->image.size == length + 1)
        buffer_resize(&route->image, length);
    route->operands[0] = buffer_text(&route->image);
    route->operands[1] = inside + (inside[0] == '/' && inside[1] && inside[1] != '.');
    route->operands[2] = arguments_operand(&given, next, NULL);
    route->arguments.operands = route->operands;
    route->arguments.count = route->operands[2] ? 3 : 2;

    /* `get` without -r takes an image on a shelf for a file, and with -r makes a folder of it. */
    bool is_whole = item && !inside[0] && command == &get_command && length < route->image.size;
    if (item && item->kind == ITEM_IMAGE && !is_whole) {
        struct image *image = shelf_give_image(shelf, item);
        if (image)
            return session_work(image, &route->arguments);
        item = NULL;
    }
    if (item && !inside[0])
        route->operands[1] = second;
    bool ok = item && command->work_on_item(shelf, item, &route->arguments);
    if (!ok && shelf->error->code)
        complain(route->operands[0], shelf->error);
    shelf_close(shelf);
    return ok ? EXIT_DONE : EXIT_FAILED;
}

int session_browse(const struct arguments *arguments)
{
    const char *path = arguments->operands[0];
    const char *rest;
    struct stat status;
    struct error error;
    struct route route = {.arguments = *arguments};
    struct image_options options = session_options(ACCESS_GLANCE, arguments);
    size_t length = path_find_start(path, &status);
    if (!length || (!path[length] && !shelf_might_be(path)))
        return session_read(arguments);
    struct shelf *shelf = shelf_open_start(path, &rest, &options, &error);
    int result = shelf ? follow(shelf, rest, &route) : complain(path, &error);
    buffer_free(&route.whole);
    buffer_free(&route.image);
    return result;
}
