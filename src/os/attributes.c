/* Extended attributes, which POSIX lacks and each host spells in its own way. */
#include "os/system.h"

#if defined(__APPLE__)

#if __has_include(<sys/xattr.h>)
#include <sys/xattr.h>
#else
/* A cross compiler may come without the header. */
ssize_t flistxattr(int, char *, size_t, int);
ssize_t fgetxattr(int, const char *, void *, size_t, uint32_t, int);
int fsetxattr(int, const char *, const void *, size_t, uint32_t, int);
int fremovexattr(int, const char *, int);
#endif

/* macOS would store Linux's access lists as plain bytes, which grant and forbid nothing. Sets errno
 * if false. */
static bool is_supported(const char *name)
{
    if (!span_has(span_of_string(name), 0, SPAN_OF_TEXT("system.")))
        return true;

    errno = ENOTSUP;
    return false;
}

ssize_t system_list_attributes(int descriptor, struct span names)
{
    return flistxattr(descriptor, (char *)names.data, names.size, 0);
}

ssize_t system_get_attribute(int descriptor, const char *name, struct span value)
{
    if (!is_supported(name))
        return -1;

    /* A resource fork would be cut short in silence. */
    ssize_t size = fgetxattr(descriptor, name, NULL, 0, 0, 0);
    if (size < 0 || !value.size)
        return size;
    if ((size_t)size > value.size) {
        errno = ERANGE;
        return -1;
    }
    return fgetxattr(descriptor, name, value.data, value.size, 0, 0);
}

bool system_set_attribute(int descriptor, const char *name, struct span value)
{
    if (!is_supported(name))
        return false;

    /* A resource fork is written over, and a longer one would keep its end. */
    if (strcmp(name, "com.apple.ResourceFork") == 0)
        system_remove_attribute(descriptor, name);
    return fsetxattr(descriptor, name, value.data, value.size, 0, 0) == 0;
}

void system_remove_attribute(int descriptor, const char *name)
{
    fremovexattr(descriptor, name, 0);
}

#elif defined(__FreeBSD__)

#include <sys/extattr.h>

/* FreeBSD takes the namespace as a number. NULL, with errno set, for any but the user's. */
static const char *without_prefix(const char *name)
{
    if (span_has(span_of_string(name), 0, SPAN_OF_TEXT(USER_PREFIX)))
        return name + strlen(USER_PREFIX);

    errno = ENOTSUP;
    return NULL;
}

/* Each name comes after a byte that gives its length. */
static void spell_names(struct span listed, struct buffer *names)
{
    while (listed.size && listed.data[0] < listed.size) {
        size_t length = listed.data[0];
        buffer_append(names, SPAN_OF_TEXT(USER_PREFIX));
        buffer_append(names, span_slice(listed, 1, length));
        buffer_append_byte(names, 0);
        listed = span_from(listed, 1 + length);
    }
}

ssize_t system_list_attributes(int descriptor, struct span names)
{
    ssize_t size = extattr_list_fd(descriptor, EXTATTR_NAMESPACE_USER, names.data, names.size);
    if (size <= 0)
        return size;

    /* A list that fills its room may have been cut short. */
    LOCAL_BUFFER(spelled);
    spell_names(span_slice(names, 0, (size_t)size), &spelled);
    if (spelled.failed || (size_t)size >= names.size || spelled.size > names.size) {
        errno = spelled.failed ? ENOMEM : ERANGE;
        return -1;
    }

    span_put(names, 0, buffer_span(&spelled));
    return (ssize_t)spelled.size;
}

ssize_t system_get_attribute(int descriptor, const char *name, struct span value)
{
    const char *bare = without_prefix(name);
    if (!bare)
        return -1;

    /* A value would be cut short in silence. */
    ssize_t size = extattr_get_fd(descriptor, EXTATTR_NAMESPACE_USER, bare, NULL, 0);
    if (size < 0 || !value.size)
        return size;
    if ((size_t)size > value.size) {
        errno = ERANGE;
        return -1;
    }
    return extattr_get_fd(descriptor, EXTATTR_NAMESPACE_USER, bare, value.data, value.size);
}

bool system_set_attribute(int descriptor, const char *name, struct span value)
{
    const char *bare = without_prefix(name);
    if (!bare)
        return false;

    ssize_t size = extattr_set_fd(descriptor, EXTATTR_NAMESPACE_USER, bare, value.data, value.size);
    return size == (ssize_t)value.size;
}

void system_remove_attribute(int descriptor, const char *name)
{
    const char *bare = without_prefix(name);
    if (bare)
        extattr_delete_fd(descriptor, EXTATTR_NAMESPACE_USER, bare);
}

#else

#include <sys/xattr.h>

ssize_t system_list_attributes(int descriptor, struct span names)
{
    return flistxattr(descriptor, (char *)names.data, names.size);
}

ssize_t system_get_attribute(int descriptor, const char *name, struct span value)
{
    return fgetxattr(descriptor, name, value.data, value.size);
}

bool system_set_attribute(int descriptor, const char *name, struct span value)
{
    return fsetxattr(descriptor, name, value.data, value.size, 0) == 0;
}

void system_remove_attribute(int descriptor, const char *name)
{
    fremovexattr(descriptor, name);
}

#endif
