/* In virtual time, randomness comes from the lab's seed. */
#include "preload.h"

#define LONGEST_ENTROPY 256

WRAP(ssize_t, getrandom, void *bytes, size_t size, unsigned flags) {
  ensure_started();
  return in_lockstep ? ASK(getrandom, bytes, size, flags) : RAW(getrandom, bytes, size, flags);
}

WRAP(void, arc4random_buf, char *bytes, size_t size) {
  for (ssize_t got; size > 0; bytes += got, size -= got)
    while ((got = wrap_getrandom(bytes, size, 0)) < 0)
      if (errno != EINTR) abort();
}

WRAP(int, getentropy, void *bytes, size_t size) {
  if (size > LONGEST_ENTROPY) return fail(EIO);
  return wrap_getrandom(bytes, size, 0) < 0 ? -1 : 0;
}

WRAP(uint32_t, arc4random, void) {
  uint32_t value;
  wrap_arc4random_buf((char *)&value, sizeof value);
  return value;
}

WRAP(uint32_t, arc4random_uniform, uint32_t bound) {
  if (bound == 0) return 0;
  /* The lowest few values would make some results more likely than others. */
  uint32_t value;
  do value = wrap_arc4random();
  while (value < -bound % bound);
  return value % bound;
}
