/* stdio reads and writes without passing through the wrappers, so an emulated descriptor gets a custom stream. */
#include "preload.h"

static ssize_t read_stream(void *fd, char *data, size_t size) { return read((long)fd, data, size); }
static int close_stream(void *fd) { return close((long)fd); }

static ssize_t write_stream(void *fd, const char *data, size_t size) {
  ssize_t written = write((long)fd, data, size);
  return written < 0 ? 0 : written;
}

static int seek_stream(void *fd __attribute__((unused)), off64_t *offset __attribute__((unused)),
                       int whence __attribute__((unused))) {
  return fail(ESPIPE);
}

static FILE *open_stream(int fd, const char *mode) {
  FILE *stream = fopencookie((void *)(long)fd, mode,
                             (cookie_io_functions_t){read_stream, write_stream, seek_stream, close_stream});
  /* So that fileno works. */
  if (stream) stream->_fileno = fd;
  return stream;
}

WRAP(FILE *, fdopen, int fd, const char *mode) { return emulated(fd) ? open_stream(fd, mode) : REAL(fdopen)(fd, mode); }

WRAP(FILE *, fopen, const char *path, const char *mode) {
  char substitute[PATH_MAX];
  if (is_system_path(path)) {
    int flags = (strchr(mode, '+') ? O_RDWR
                 : mode[0] == 'r'  ? O_RDONLY
                                   : O_WRONLY) |
                (strchr(mode, 'e') ? O_CLOEXEC : 0);
    int fd = ask_for_descriptor(CALL_open, ARGS(path, flags), flags, NULL);
    if (fd != RESULT_REAL) return fd < 0 ? NULL : open_stream(fd, mode);
    if (!redirect(&path, substitute)) return NULL;
  }
  return REAL(fopen)(path, mode);
}
ALIAS(fopen64, fopen);
