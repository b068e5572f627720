/* For commands that read what a path leads to, through folders, archives and disks. */
#include "cli/cli.h"

#include "base/charset.h"
#include "cli/mistakes.h"
#include "vfs/path.h"
#include "vfs/walk.h"

/* A target, and the texts that it points to. */
struct browser {
    struct target target;
    struct buffer path, subject;
};

static bool follow(struct vfs *vfs, const char *path, struct route *route)
{
    struct vnode start;

    *route = (struct route){0};
    if (!vfs_start(vfs, &start))
        return false;
    return path_follow(vfs, start, path, route);
}

/* The same from the root of the one disk in the zip that the first operand leads to. */
static bool follow_on_only_disk(struct vfs *vfs, const char *path, struct route *route)
{
    struct vnode root;

    if (!vfs_root(vfs, &root) || !vnode_is_shelf(root))
        return false;
    if (!vnode_find_disk(vfs, &root))
        return false;
    return path_follow(vfs, root, path, route);
}

/* ---- The operands ---- */

/* Whether the first operand goes on past the host's file, and ends at a plain one. */
static bool first_operand_names_file(struct vfs *vfs)
{
    struct route route;

    if (!vfs->rest.size || !follow(vfs, buffer_text(&vfs->rest), &route))
        return false;
    if (!vnode_show(vfs, &route.end) || vnode_is_folder(route.end))
        return false;
    return !vnode_is_on_shelf(route.end) || !vnode_flaw(vfs, route.end);
}

/* Sets the destination, and the path from where the tree starts. */
static void read_operands(struct browser *self, const struct arguments *arguments)
{
    struct vfs *vfs = self->target.vfs;
    const char *second = arguments_operand(arguments, 1, "");
    self->target.destination = arguments_operand(arguments, 2, NULL);

    bool may_lack_path = arguments->count == 2 && arguments->command->most > 2;
    if (may_lack_path && first_operand_names_file(vfs)) {
        self->target.destination = second;
        second = "";
    }

    const char *rest = buffer_text(&vfs->rest);
    rest += strspn(rest, "/");
    buffer_print(&self->path, "%s%s%s", rest, rest[0] && second[0] ? "/" : "", second);
}

/* ---- The target ---- */

static bool means_content(struct vnode vnode, const char *path)
{
    if (!vnode_is_folder(vnode))
        return false;
    if (vnode_is_root(vnode) || ends_with(path, "/."))
        return true;

    bool has_no_name = path[strspn(path, "/.")] == '\0';
    return vnode_is_on_shelf(vnode) && (has_no_name || ends_with(path, "/"));
}

static void name_subject(struct browser *self, struct vnode vnode)
{
    buffer_resize(&self->subject, 0);
    if (vnode_is_on_shelf(vnode))
        vnode_full_path(self->target.vfs, vnode, &self->subject);
    else
        vnode_image_path(self->target.vfs, vnode, &self->subject);
    self->target.subject = buffer_text(&self->subject);
}

static bool work_on_end(struct browser *self, const struct route *route,
                        const struct arguments *arguments)
{
    struct target *target = &self->target;

    target->named = route->end;
    if (!vfs_honours_choice(target->vfs, &target->named))
        return false;
    name_subject(self, target->named);

    target->shown = target->named;
    if (!vnode_show(target->vfs, &target->shown))
        return false;

    target->inner = route->inner;
    target->means_content = means_content(target->named, buffer_text(&self->path));
    return arguments->command->work_on_target(target, arguments);
}

/* For a path that leads nowhere. Unless it is a pattern, this fails with the error as it is. */
static bool work_on_missing(struct browser *self, const struct route *route,
                            const struct arguments *arguments)
{
    struct target *target = &self->target;
    if (!route->volume.disk)
        return false;
    if (!vnode_is_on_shelf(route->volume))
        name_subject(self, route->volume);

    bool is_pattern = target->vfs->error->code == ENOENT && strpbrk(route->inner, "*?");
    if (!is_pattern || !arguments->command->work_on_pattern)
        return false;

    target->named = route->volume;
    target->shown = route->volume;
    target->inner = route->inner;
    return arguments->command->work_on_pattern(target, arguments);
}

static bool work(struct browser *self, const struct arguments *arguments)
{
    struct vfs *vfs = self->target.vfs;
    struct route route;

    read_operands(self, arguments);
    if (!buffer_check(&self->path, vfs->error))
        return false;

    const char *second = arguments_operand(arguments, 1, "");
    if (arguments->command->prefers_disk && follow_on_only_disk(vfs, second, &route))
        return work_on_end(self, &route, arguments);
    if (follow(vfs, buffer_text(&self->path), &route))
        return work_on_end(self, &route, arguments);
    return work_on_missing(self, &route, arguments);
}

int browse(const struct arguments *arguments)
{
    struct vfs_options options = {.image = session_options(ACCESS_GLANCE, arguments)};
    struct error error;

    struct vfs *vfs = vfs_open(arguments->operands[0], &options, &error);
    if (!vfs) {
        mistake_advise_on_order(arguments, &error);
        return complain(arguments->operands[0], &error);
    }

    struct browser browser = {.target = {.vfs = vfs, .subject = buffer_text(&vfs->start_path)}};
    int status = EXIT_DONE;
    if (!work(&browser, arguments)) {
        if (error.code == ENOENT)
            mistake_advise_on_order(arguments, &error);
        status = status_of_failure(browser.target.subject, &error);
    }

    buffer_free(&browser.path);
    buffer_free(&browser.subject);
    vfs_close(vfs);
    return status;
}

struct node *target_node(const struct target *target)
{
    if (!vnode_is_on_shelf(target->shown))
        return target->shown.view.node;

    const char *flaw = vnode_flaw(target->vfs, target->shown);
    error_set(target->vfs->error, EINVAL, "%s", flaw ? flaw : "this is not a file on a disk");
    return NULL;
}
