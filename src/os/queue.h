/* <sys/queue.h>, or as much of it as we use where the host has none, as with musl. The POSIX layer
 * on Linux takes these too, so that they are tested. */
#pragma once

#if __has_include(<sys/queue.h>) && !(defined(__linux__) && defined(ORCHARDFS_POSIX))
#include <sys/queue.h>
#else

#include <stddef.h>

/* NOLINTBEGIN(bugprone-macro-parentheses): types and members cannot have them */

#define LIST_HEAD(name, type) \
    struct name {             \
        struct type *first;   \
    }
#define LIST_ENTRY(type)          \
    struct {                      \
        struct type *next;        \
        struct type **leads_here; \
    }

#define LIST_FIRST(head) ((head)->first)
#define LIST_EMPTY(head) ((head)->first == NULL)
#define LIST_NEXT(item, link) ((item)->link.next)

#define LIST_INSERT_HEAD(head, item, link)                       \
    do {                                                         \
        (item)->link.next = (head)->first;                       \
        (item)->link.leads_here = &(head)->first;                \
        if ((head)->first)                                       \
            (head)->first->link.leads_here = &(item)->link.next; \
        (head)->first = (item);                                  \
    } while (0)

#define LIST_REMOVE(item, link)                                           \
    do {                                                                  \
        if ((item)->link.next)                                            \
            (item)->link.next->link.leads_here = (item)->link.leads_here; \
        *(item)->link.leads_here = (item)->link.next;                     \
    } while (0)

#define TAILQ_HEAD(name, type) \
    struct name {              \
        struct type *first;    \
        struct type *last;     \
    }
#define TAILQ_ENTRY(type)      \
    struct {                   \
        struct type *next;     \
        struct type *previous; \
    }

#define TAILQ_INIT(head) ((head)->first = (head)->last = NULL)
#define TAILQ_FIRST(head) ((head)->first)
#define TAILQ_LAST(head, name) ((head)->last)
#define TAILQ_NEXT(item, link) ((item)->link.next)
#define TAILQ_PREV(item, name, link) ((item)->link.previous)
#define TAILQ_FOREACH(item, head, link) for (item = (head)->first; item; item = (item)->link.next)

#define TAILQ_INSERT_TAIL(head, item, link)   \
    do {                                      \
        (item)->link.next = NULL;             \
        (item)->link.previous = (head)->last; \
        if ((head)->last)                     \
            (head)->last->link.next = (item); \
        else                                  \
            (head)->first = (item);           \
        (head)->last = (item);                \
    } while (0)

#define TAILQ_REMOVE(head, item, link)                                \
    do {                                                              \
        if ((item)->link.next)                                        \
            (item)->link.next->link.previous = (item)->link.previous; \
        else                                                          \
            (head)->last = (item)->link.previous;                     \
        if ((item)->link.previous)                                    \
            (item)->link.previous->link.next = (item)->link.next;     \
        else                                                          \
            (head)->first = (item)->link.next;                        \
    } while (0)

/* NOLINTEND(bugprone-macro-parentheses) */

#endif
