/* How long a node lives once it has left its folder. A request finds nodes by name, and the kernel
 * need not know of those, so none may be freed before the request ends. */
#include "support/sample.h"

#include "vfs/vfs.h"

#include <stdlib.h>
#include <unistd.h>

struct fixture {
    char path[sizeof "removed-XXXXXX"];
    struct error error;
    struct vfs *vfs;
    struct disk *disk;
    struct tree *tree;
};

static int open_disk(void **state)
{
    static struct fixture self;
    LOCAL_DISK(sample);

    self = (struct fixture){.path = "removed-XXXXXX"};
    close(mkstemp(self.path));
    sample_format(&sample, "prodos", 280);
    assert_done(&sample, node_create(sample.image->volumes.tree.root, "FOLDER", true));
    sample_put(&sample, "A", 100);
    sample_put(&sample, "B", 100);
    sample_save(&sample, self.path);

    struct vfs_options options = {.image.access = ACCESS_WRITE, .need = VFS_DISK};
    self.vfs = vfs_open(self.path, &options, &self.error);
    assert_non_null(self.vfs);
    self.disk = self.vfs->direct;
    self.tree = &self.disk->image->volumes.tree;
    *state = &self;
    return 0;
}

static int close_disk(void **state)
{
    struct fixture *self = *state;

    assert_true(vfs_close(self->vfs));
    return unlink(self->path);
}

static struct view find(struct fixture *self, const char *name)
{
    struct view view;

    assert_true(disk_lookup(self->disk, self->tree->root, name, &view));
    return view;
}

static bool lists(const struct buffer *list, const struct node *node)
{
    for (size_t i = 0; i < BUFFER_COUNT(list, struct node *); i++)
        if (BUFFER_ITEMS(list, struct node *)[i] == node)
            return true;
    return false;
}

static bool lives_on(const struct fixture *self, const struct node *node)
{
    return lists(&self->tree->removed, node) || lists(&self->tree->unswept, node);
}

static void a_file_renamed_to_a_fork_lives_until_the_request_ends(void **state)
{
    struct fixture *self = *state;
    struct view view = find(self, "A");

    assert_true(disk_rename(self->disk, view, self->tree->root, "B#rsrc", true));
    assert_true(lives_on(self, view.node));
    assert_null(view.node->parent);

    vfs_make_room(self->vfs);
    assert_false(lives_on(self, view.node));
}

static void a_pinned_folder_lives_until_the_request_that_unpins_it_ends(void **state)
{
    struct fixture *self = *state;
    struct view view = find(self, "FOLDER");

    assert_true(disk_remove(self->disk, view, "FOLDER"));
    disk_pin(self->disk, view.node);
    vfs_make_room(self->vfs);
    assert_true(lives_on(self, view.node));

    disk_unpin(self->disk, view.node, 1);
    assert_true(lives_on(self, view.node));
    vfs_make_room(self->vfs);
    assert_false(lives_on(self, view.node));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(a_file_renamed_to_a_fork_lives_until_the_request_ends,
                                        open_disk, close_disk),
        cmocka_unit_test_setup_teardown(a_pinned_folder_lives_until_the_request_that_unpins_it_ends,
                                        open_disk, close_disk),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
