/* An image whose files belong to someone else. */
#include "block/store/medium.h"

#include <stdlib.h>

struct lent_medium {
    struct medium medium;
    const struct loan *loan;
};

static const struct loan *loan_of(struct medium *medium)
{
    return ((struct lent_medium *)medium)->loan;
}

static bool lent_read(struct medium *medium, enum part part, uint64_t offset, struct span into)
{
    if (medium->traffic && part == IMAGE_FILE)
        medium->traffic->read += into.size;

    struct span present = into;
    if (!reader_read(loan_of(medium)->parts[part], offset, &present))
        return false;

    span_clear(span_from(into, present.size));
    return true;
}

static bool lent_status(struct medium *medium, enum part part, struct file_status *status)
{
    *status = loan_of(medium)->status[part];
    return true;
}

static void lent_close(struct medium *medium)
{
    const struct loan *loan = loan_of(medium);
    free(medium);
    if (loan->give_back)
        loan->give_back(loan->lender);
}

struct medium *lent_medium_open(const struct loan *loan, struct error *error)
{
    static const struct medium_ops ops = {
        .read = lent_read, .status = lent_status, .close = lent_close};
    struct lent_medium *self = malloc(sizeof *self);
    if (!self) {
        (void)fail_memory(error);
        return NULL;
    }

    *self = (struct lent_medium){{.ops = &ops,
                                  .error = error,
                                  .read_only = "an image in an archive is read-only; `orchardfs "
                                               "copy IMAGE NEW.po` makes a writable one"},
                                 loan};
    self->medium.resource_fork = loan->resource_fork;
    if (loan->status[JOURNAL_FILE].exists)
        system_boot_id(self->medium.boot_id);
    return &self->medium;
}
