/* A disk that keeps only what was synced, for LD_PRELOAD.
 *
 * Each sync copies the file, as it is then, into the folder $SYNCED. After a kill, the test puts
 * those copies in place of the files. It includes no headers, so that gcc alone can build it.
 */
char *getenv(const char *);
char *strrchr(const char *, int);
int snprintf(char *, unsigned long, const char *, ...);
long readlink(const char *, char *, unsigned long);
long pread64(int, void *, unsigned long, long long);
long write(int, const void *, unsigned long);
int creat(const char *, unsigned);
int close(int);
int rename(const char *, const char *);

int fsync(int file) {
    static char link[64], path[4096], draft[4096], copy[4096], block[65536];
    snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    long length = readlink(link, path, sizeof path - 1);
    if (length < 0) return -1;
    path[length] = 0;
    /* Through the same descriptor: closing another would drop SQLite's locks. A folder fails. */
    if (pread64(file, block, 1, 0) < 0) return 0;
    snprintf(draft, sizeof draft, "%s/draft", getenv("SYNCED"));
    snprintf(copy, sizeof copy, "%s%s", getenv("SYNCED"), strrchr(path, '/'));
    int out = creat(draft, 0644);
    for (long long at = 0; (length = pread64(file, block, sizeof block, at)) > 0; at += length)
        if (write(out, block, length) != length) return -1;
    close(out);
    return rename(draft, copy);
}

int fdatasync(int file) { return fsync(file); }
