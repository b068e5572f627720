#include "block/store/permission.h"

#include "os/system.h"

#include <grp.h>
#include <pwd.h>
#include <unistd.h>

/* Linux keeps an access control list in this attribute: a version, and entries in order of tag. */
#define ACL_ATTRIBUTE "system.posix_acl_access"

enum {
    ACL_VERSION = 2,
    ACL_HEADER_SIZE = 4,

    ENTRY_TAG = 0,
    ENTRY_RIGHTS = 2,
    ENTRY_ID = 4,
    ENTRY_SIZE = 8,

    MOST_ENTRIES = 500,
    MOST_GROUPS = 1024,

    MAY_ENTER = 1,
    MAY_WRITE = 2,
    MAY_READ = 4,
    MAY_READ_AND_WRITE = 6,
};

enum tag {
    TAG_OWNER = 1,
    TAG_USER = 2,
    TAG_OWNING_GROUP = 4,
    TAG_GROUP = 8,
    TAG_MASK = 16,
    TAG_OTHERS = 32,
};

struct grant {
    enum tag tag; /* TAG_USER or TAG_GROUP */
    uint32_t id;
    unsigned rights;
};

/* Who may do what to a file, whether it has a list or only a mode. */
struct rights {
    uid_t owner;
    gid_t group;
    unsigned of_owner, of_group, of_others;
    struct grant grants[MOST_ENTRIES];
    size_t grant_count;
};

static bool read_rights(int file, struct rights *rights)
{
    struct stat status;
    if (fstat(file, &status) != 0)
        return false;

    /* Where there is a list, the mode's bits for the group are a limit on its entries. */
    unsigned mask = status.st_mode >> 3 & MAY_READ_AND_WRITE;
    *rights = (struct rights){.owner = status.st_uid,
                              .group = status.st_gid,
                              .of_owner = MAY_READ_AND_WRITE,
                              .of_group = mask,
                              .of_others = status.st_mode & MAY_READ_AND_WRITE};

    uint8_t list[ACL_HEADER_SIZE + MOST_ENTRIES * ENTRY_SIZE];
    ssize_t size = system_get_attribute(file, ACL_ATTRIBUTE, SPAN(list));
    if (size < 0 && errno == ERANGE)
        rights->of_group = 0;

    for (ssize_t at = ACL_HEADER_SIZE; at + ENTRY_SIZE <= size; at += ENTRY_SIZE) {
        struct span entry = span_from(SPAN(list), (size_t)at);
        struct grant grant = {.tag = get_le16(entry, ENTRY_TAG),
                              .id = get_le32(entry, ENTRY_ID),
                              .rights = get_le16(entry, ENTRY_RIGHTS) & mask};
        if (grant.tag == TAG_OWNING_GROUP)
            rights->of_group = grant.rights;
        else if (grant.tag == TAG_USER || grant.tag == TAG_GROUP)
            rights->grants[rights->grant_count++] = grant;
    }
    return true;
}

/* ---- Trusting a file ---- */

static bool is_listed_in_group(uid_t user, gid_t group)
{
    char text[4096];
    struct passwd entry;
    struct passwd *found = NULL;
    if (getpwuid_r(user, &entry, text, sizeof text, &found) != 0 || !found)
        return false;

    gid_t groups[MOST_GROUPS];
    int count = MOST_GROUPS;
    list_groups(found->pw_name, found->pw_gid, groups, &count);
    for (int i = 0; i < MIN(count, MOST_GROUPS); i++)
        if (groups[i] == group)
            return true;
    return false;
}

/* Only a member can give a file a group, unless the folder gives its own to all who come. */
static bool owner_is_in_group(int folder, const struct stat *file, gid_t group)
{
    struct stat status;
    if (fstat(folder, &status) != 0)
        return false;

    bool is_given_to_all =
        status.st_gid == group && (status.st_mode & S_ISGID) && (status.st_mode & S_IWOTH);
    if (file->st_gid == group && !is_given_to_all)
        return true;
    return is_listed_in_group(file->st_uid, group);
}

/* The first class that a user belongs to decides, as it does in the kernel. */
static unsigned rights_of_owner(const struct rights *rights, int folder, const struct stat *file)
{
    bool is_in_a_group = owner_is_in_group(folder, file, rights->group);
    unsigned of_groups = is_in_a_group ? rights->of_group : 0;

    for (size_t i = 0; i < rights->grant_count; i++) {
        const struct grant *grant = &rights->grants[i];
        if (grant->tag == TAG_USER && grant->id == file->st_uid)
            return grant->rights;
        if (grant->tag == TAG_GROUP && owner_is_in_group(folder, file, grant->id)) {
            is_in_a_group = true;
            of_groups |= grant->rights;
        }
    }
    return is_in_a_group ? of_groups : rights->of_others;
}

bool permission_trusts(int image, int folder, const struct stat *file)
{
    if (file->st_uid == 0 || file->st_uid == geteuid())
        return true;

    struct rights rights;
    if (!read_rights(image, &rights))
        return false;

    /* An owner can change the mode. On a file system with no owners, all files have the same. */
    if (file->st_uid == rights.owner)
        return true;
    return rights_of_owner(&rights, folder, file) & MAY_WRITE;
}

/* ---- Making one ---- */

static void add_entry(struct buffer *list, enum tag tag, uint32_t id, unsigned rights)
{
    uint8_t entry[ENTRY_SIZE];
    put_le16(SPAN(entry), ENTRY_TAG, tag);
    put_le16(SPAN(entry), ENTRY_RIGHTS, rights);
    put_le32(SPAN(entry), ENTRY_ID, id);
    buffer_append(list, SPAN(entry));
}

static void add_grants(struct buffer *list, const struct rights *image, enum tag tag)
{
    for (size_t i = 0; i < image->grant_count; i++)
        if (image->grants[i].tag == tag)
            add_entry(list, tag, image->grants[i].id, image->grants[i].rights);
}

/* A group that is not the image's may hold both members of that one and others. */
static unsigned rights_for_group(const struct rights *image, gid_t group)
{
    return group == image->group ? image->of_group : image->of_group & image->of_others;
}

/* Names the image's owner and group, where the file could not be given to them. */
static bool set_list(int file, const struct stat *made, const struct rights *image)
{
    LOCAL_BUFFER(list);
    put_le32(buffer_extend(&list, ACL_HEADER_SIZE), 0, ACL_VERSION);

    add_entry(&list, TAG_OWNER, 0, image->of_owner);
    if (made->st_uid != image->owner)
        add_entry(&list, TAG_USER, image->owner, image->of_owner);
    add_grants(&list, image, TAG_USER);

    add_entry(&list, TAG_OWNING_GROUP, 0, rights_for_group(image, made->st_gid));
    if (made->st_gid != image->group)
        add_entry(&list, TAG_GROUP, image->group, image->of_group);
    add_grants(&list, image, TAG_GROUP);

    add_entry(&list, TAG_MASK, 0, image->of_owner);
    add_entry(&list, TAG_OTHERS, 0, image->of_others);

    if (list.failed)
        return false;
    return system_set_attribute(file, ACL_ATTRIBUTE, buffer_span(&list));
}

/* Root can give a file away, and others can give it to a group of theirs. */
static bool give_away(int file, const struct rights *image)
{
    return fchown(file, image->owner, image->group) == 0 ||
           fchown(file, (uid_t)-1, image->group) == 0;
}

/* A step that the host refuses leaves the file more private, never less. */
static void admit(int file, const struct rights *image)
{
    bool has_group = give_away(file, image);
    struct stat made;
    if (fstat(file, &made) != 0)
        return;

    bool group_matters = !has_group && image->of_group != image->of_others;
    bool needs_list = image->grant_count || made.st_uid != image->owner || group_matters;
    if (needs_list && set_list(file, &made, image))
        return;

    /* The folder may have handed down a list of its own. */
    system_remove_attribute(file, ACL_ATTRIBUTE);
    unsigned of_group = rights_for_group(image, made.st_gid);
    fchmod(file, (mode_t)(image->of_owner << 6 | of_group << 3 | image->of_others));
}

int permission_create_like(int image, int folder, const char *name)
{
    struct rights rights;
    if (!read_rights(image, &rights))
        return -1;

    int file = open_at(folder, name, O_RDWR | O_CREAT | O_EXCL, S_IRUSR | S_IWUSR);
    if (file >= 0)
        admit(file, &rights);
    return file;
}

static void let_reader_enter(unsigned *rights)
{
    if (*rights & MAY_READ)
        *rights |= MAY_ENTER;
}

int permission_make_folder_like(int image, int above, const char *name)
{
    struct rights rights;
    if (!read_rights(image, &rights) || mkdirat(above, name, S_IRWXU) != 0)
        return -1;

    let_reader_enter(&rights.of_owner);
    let_reader_enter(&rights.of_group);
    let_reader_enter(&rights.of_others);
    for (size_t i = 0; i < rights.grant_count; i++)
        let_reader_enter(&rights.grants[i].rights);

    int folder = open_at(above, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW, 0);
    if (folder >= 0)
        admit(folder, &rights);
    return folder;
}
