/* For commands that take any number of images, and with -r whole folders of them. */
#include "cli/cli.h"

#include "base/charset.h"
#include "vfs/shelf/walk.h"

struct survey {
    const struct arguments *arguments;
    enum access access;
    void (*visit)(void *context, struct subject_image subject);
    void *context;
    struct shelf *shelf;
    const char *start;
    size_t passed_over;
};

static void visit_path(struct survey *survey, const char *path)
{
    struct error error;
    struct image *image = session_open(path, survey->access, survey->arguments, &error);
    if (!image && (error.code == EISDIR || strstr(error.message, "is a folder")) && !survey->shelf)
        error_advise(&error, "-r goes through it");
    survey->visit(survey->context, (struct subject_image){path, image, &error});
    image_close(image);
}

/* What a repair kept must stay as it is. */
static bool is_backup(const char *name)
{
    const char *ending = strrchr(name, '.');
    return ending && strncmp(ending, ".bak", 4) == 0 &&
           !ending[4 + strspn(ending + 4, "0123456789")];
}

static enum step visit_item(void *context, struct item *item, const char *inner)
{
    LOCAL_BUFFER(path);
    struct survey *survey = context;
    struct subject_image subject = {.error = survey->shelf->error};
    bool writes = survey->access == ACCESS_WRITE;
    buffer_print(&path, "%s%s%s", survey->start,
                 ends_with(survey->start, "/") || !inner[0] ? "" : "/", inner);
    subject.path = buffer_text(&path);
    if (item && item_has_items(item))
        return GO_ON;
    if (item && ((item->kind != ITEM_IMAGE && !item->flaw) || (writes && is_backup(item->name)))) {
        survey->passed_over++;
        return GO_ON;
    }
    if (item && writes && !item->zip) {
        visit_path(survey, subject.path);
        return GO_ON;
    }
    if (item && item->flaw)
        error_set(subject.error, EINVAL, "%s", item->flaw);
    else if (item)
        subject.image = item_image(survey->shelf, item);
    survey->visit(survey->context, subject);
    return GO_ON;
}

/* Returns false if the path is no folder and no archive. */
static bool visit_shelf(struct survey *survey, const char *path)
{
    struct error error;
    struct image_options options = session_options(ACCESS_GLANCE, survey->arguments);
    const char *rest;
    survey->start = path;
    survey->shelf = shelf_open_start(path, &rest, &options, &error);
    struct item *item = survey->shelf ? shelf_find(survey->shelf, &rest) : NULL;
    bool is_shelf = item && item_has_items(item);
    if (is_shelf)
        item = shelf_chosen(survey->shelf, item);

    if (is_shelf && item)
        shelf_walk(survey->shelf, item, visit_item, survey);
    else if (is_shelf)
        survey->visit(survey->context, (struct subject_image){path, NULL, &error});
    shelf_close(survey->shelf);
    survey->shelf = NULL;
    return is_shelf;
}

size_t survey_images(const struct arguments *arguments, enum access access,
                     void (*visit)(void *context, struct subject_image subject), void *context)
{
    struct survey survey = {
        .arguments = arguments, .access = access, .visit = visit, .context = context};
    for (size_t i = 0; i < arguments->count; i++)
        if (!arguments->options[OPTION_RECURSIVE] || !visit_shelf(&survey, arguments->operands[i]))
            visit_path(&survey, arguments->operands[i]);
    return survey.passed_over;
}

void survey_describe_rest(size_t passed_over, struct buffer *text)
{
    if (passed_over)
        buffer_print(text, "; %zu other file%s passed over", passed_over,
                     passed_over == 1 ? "" : "s");
}
