/* It sleeps before any library's constructor runs, by a call that the library does not wrap. */
#include <unistd.h>

static void sleep_forever(void) { pause(); }

__attribute__((section(".preinit_array"), used)) static void (*first)(void) = sleep_forever;

int main(void) { return 0; }
