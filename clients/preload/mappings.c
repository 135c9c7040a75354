/* mmap of a packet socket's rings. The service keeps them in a file, and the program maps that. */
#include "preload.h"

#include <stdatomic.h>
#include <sys/mman.h>

#define MAX_MAPPINGS 256

/* Where each one starts, or NULL. */
static char *_Atomic mappings[MAX_MAPPINGS];
static atomic_int mapping_count;

static bool remember(char *address) {
  for (int at = 0; at < MAX_MAPPINGS; at++)
    if (atomic_compare_exchange_strong(&mappings[at], &(char *){NULL}, address)) return ++mapping_count;
  errno = ENOMEM;
  return false;
}

WRAP(int, munmap, char *address, size_t size) {
  if (RAW(munmap, address, size) < 0) return -1;
  for (int at = 0; mapping_count > 0 && at < MAX_MAPPINGS; at++) {
    char *start = mappings[at];
    if (!start || start < address || start >= address + size) continue;
    mappings[at] = NULL;
    mapping_count--;
    ASK(munmap, start);
  }
  return 0;
}

static bool map_rings(char *address, size_t size, long protection, int fd, off_t offset) {
  char path[PATH_MAX];
  if (!remember(address) || ASK(mmap, fd, address, size, offset, path, sizeof path) < 0) return false;
  long file = RAW(openat, AT_FDCWD, within_reach(path), O_RDWR | O_CLOEXEC);
  if (file < 0) return false;
  bool mapped = RAW(mmap, address, size, protection, (long)(MAP_SHARED | MAP_FIXED), file, 0L) != -1;
  RAW(close, file);
  return mapped;
}

WRAP(void *, mmap, void *wanted, size_t size, int protection, int flags, int fd, off_t offset) {
  if (flags & MAP_ANONYMOUS || !emulated(fd))
    return (void *)RAW(mmap, wanted, size, (long)protection, (long)flags, (long)fd, offset);
  /* The service knows a mapping by its address, so that is settled first. */
  char *address = wrap_mmap(wanted, size, PROT_NONE, (flags & MAP_FIXED) | MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (address == MAP_FAILED || map_rings(address, size, protection, fd, offset)) return address;
  int error = errno;
  wrap_munmap(address, size);
  errno = error;
  return MAP_FAILED;
}
ALIAS(mmap64, mmap);
