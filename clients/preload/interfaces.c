/* glibc's interface lists, which it would get from the real kernel. */
#include "preload.h"

#include <ifaddrs.h>
#include <net/if.h>

/* The service lays the list out, pointers and all, in one block. It answers with the size that it needs. */
static void *ask_for_list(enum call call) {
  void *block = NULL;
  for (long room = 4096;;) {
    free(block);
    if (!(block = malloc(room))) return NULL;
    long size = ask(call, ARGS(block, room), NULL);
    if (size >= 0 && size <= room) return block;
    if (size < 0) break;
    room = size;
  }
  free(block);
  return NULL;
}

WRAP(int, getifaddrs, struct ifaddrs **list) { return (*list = ask_for_list(CALL_getifaddrs)) ? 0 : -1; }
WRAP(void, freeifaddrs, void *list) { free(list); }
WRAP(struct if_nameindex *, if_nameindex, void) { return ask_for_list(CALL_if_nameindex); }
ALIAS(if_freenameindex, freeifaddrs);

WRAP(unsigned, if_nametoindex, const char *name) {
  long index = ASK(if_nametoindex, name);
  return index < 0 ? 0 : index;
}

WRAP(char *, if_indextoname, unsigned index, char *name) { return ASK(if_indextoname, index, name) < 0 ? NULL : name; }
