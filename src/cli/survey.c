/* For commands that take any number of images, and with -r whole folders of them. */
#include "cli/cli.h"

#include "base/charset.h"
#include "base/io.h"
#include "vfs/walk.h"

struct survey {
    const struct arguments *arguments;
    enum access access;
    void (*visit)(void *context, struct subject_image subject);
    void *context;
    size_t passed_over;

    /* While a shelf is walked. */
    struct vfs *vfs;
    const char *shelf_path;
};

/* NULL if the path leads to no folder and no zip. */
static struct vfs *open_shelf(const char *path, const struct arguments *arguments,
                              struct vnode *shelf, struct error *error)
{
    struct vfs_options options = {.image = session_options(ACCESS_GLANCE, arguments)};
    struct stat status;

    /* A pipe could not be read a second time. */
    if (!path_find_start(path, &status) || !(S_ISDIR(status.st_mode) || S_ISREG(status.st_mode)))
        return NULL;

    struct vfs *vfs = vfs_open(path, &options, error);
    if (vfs && vfs_root(vfs, shelf) && vnode_is_shelf(*shelf))
        return vfs;
    vfs_close(vfs);
    return NULL;
}

/* ---- Zips that were cut short ---- */

#define ZIP_IS_CUT "this ZIP archive is cut short"

static bool is_cut_zip(struct vnode shelf)
{
    return shelf.disk && shelf.view.node->broken;
}

static bool leads_to_cut_zip(const char *path, const struct arguments *arguments)
{
    struct vnode shelf;
    struct error ignored;

    struct vfs *vfs = open_shelf(path, arguments, &shelf, &ignored);
    bool is_cut = vfs && is_cut_zip(shelf);
    vfs_close(vfs);
    return is_cut;
}

/* Whether opening has met a shelf, or has gone into an archive for its disk. */
static bool may_be_zip(const struct session *session, const struct error *error)
{
    struct vnode root;

    if (!session->image)
        return error->code == EISDIR;
    return vfs_root(session->vfs, &root) && !vnode_is_of_host(root);
}

/* ---- One path ---- */

static void visit_path(struct survey *survey, const char *path)
{
    struct image_options options = session_options(survey->access, survey->arguments);
    struct session session;
    struct error error;

    if (!session_open(&session, path, &options, &error)) {
        bool is_shelf = error.code == EISDIR || path_is_folder(path);
        if (is_shelf && !survey->vfs)
            error_advise(&error, "-r goes through it");
    }

    /* The one disk before a cut cannot answer for the whole zip. */
    if (may_be_zip(&session, &error) && leads_to_cut_zip(path, survey->arguments)) {
        session_close(&session);
        error_set(&error, EIO, ZIP_IS_CUT "; -r goes through what is before the cut");
    }

    survey->visit(survey->context, (struct subject_image){path, session.image, &error});
    session_close(&session);
}

/* ---- Shelves ---- */

static bool is_backup(const char *name)
{
    const char *ending = strrchr(name, '.');
    if (!ending || strncmp(ending, ".bak", strlen(".bak")) != 0)
        return false;

    const char *number = ending + strlen(".bak");
    return number[strspn(number, "0123456789")] == '\0';
}

static bool is_passed_over(const struct survey *survey, struct vnode file)
{
    /* What a repair kept must stay as it is. */
    if (survey->access == ACCESS_WRITE && is_backup(vnode_name(file)))
        return true;
    return !vnode_is_root(file) && !vnode_flaw(survey->vfs, file);
}

static void visit_file(struct survey *survey, struct vnode file, const char *path)
{
    struct subject_image subject = {.path = path, .error = survey->vfs->error};

    if (is_passed_over(survey, file)) {
        survey->passed_over++;
        return;
    }

    /* Only an image that is opened by its own name can be written. */
    if (survey->access == ACCESS_WRITE && vnode_is_of_host(file)) {
        visit_path(survey, path);
        return;
    }

    if (vnode_is_root(file))
        subject.image = file.disk->image;
    else
        error_set(subject.error, EINVAL, "%s", vnode_flaw(survey->vfs, file));
    survey->visit(survey->context, subject);
}

static void visit_failure(struct survey *survey, const char *path)
{
    survey->visit(survey->context, (struct subject_image){path, NULL, survey->vfs->error});
}

/* The members that a zip has lost to a cut cannot be visited, so the zip answers for them. */
static void visit_shelf(struct survey *survey, struct vnode shelf, const char *path)
{
    if (!is_cut_zip(shelf))
        return;

    error_set(survey->vfs->error, EIO, ZIP_IS_CUT "; what followed the cut is lost");
    visit_failure(survey, path);
}

static enum step visit_vnode(void *context, const struct vnode *vnode, const char *inner)
{
    LOCAL_BUFFER(path);
    struct survey *survey = context;

    bool needs_slash = inner[0] && !ends_with(survey->shelf_path, "/");
    buffer_print(&path, "%s%s%s", survey->shelf_path, needs_slash ? "/" : "", inner);

    if (!vnode)
        visit_failure(survey, buffer_text(&path));
    else if (vnode_is_shelf(*vnode))
        visit_shelf(survey, *vnode, buffer_text(&path));
    else
        visit_file(survey, *vnode, buffer_text(&path));
    return GO_ON;
}

static void visit_all_in(struct survey *survey, const char *path)
{
    struct vnode shelf;
    struct error error;

    survey->shelf_path = path;
    survey->vfs = open_shelf(path, survey->arguments, &shelf, &error);
    if (!survey->vfs) {
        visit_path(survey, path);
    } else if (vfs_honours_choice(survey->vfs, &shelf)) {
        visit_shelf(survey, shelf, path);
        vfs_walk(survey->vfs, shelf, visit_vnode, survey);
    } else {
        visit_failure(survey, path);
    }

    vfs_close(survey->vfs);
    survey->vfs = NULL;
}

/* ---- The whole ---- */

size_t survey_images(const struct arguments *arguments, enum access access,
                     void (*visit)(void *context, struct subject_image subject), void *context)
{
    struct survey survey = {
        .arguments = arguments, .access = access, .visit = visit, .context = context};

    for (size_t i = 0; i < arguments->count; i++) {
        if (arguments->options[OPTION_RECURSIVE])
            visit_all_in(&survey, arguments->operands[i]);
        else
            visit_path(&survey, arguments->operands[i]);
    }
    return survey.passed_over;
}

void survey_describe_rest(size_t passed_over, struct buffer *text)
{
    if (passed_over)
        buffer_print(text, "; %zu other file%s passed over", passed_over,
                     passed_over == 1 ? "" : "s");
}
