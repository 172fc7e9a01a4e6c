/* Lets a judge use a checker that was written for another one. It is valid C and C++.
 *
 * It is linked with the checker and starts before main(). It runs the program once more with the
 * arguments that the checker expects, and then reports the verdict in the judge's protocol.
 */
#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum Protocol { CMS, TESTLIB, KATTIS, SINOL, UOJ, CPH, SCORE, EXIT };
enum PartialScore { KEPT, ZERO, ERROR };

/* SETTINGS */

#define INSIDE "ADAPTER_RUNS_THE_CHECKER"
#define TEXT_BYTES (1 << 16)

static char reply[TEXT_BYTES + 1], folder[4096], path[4200];

static void fail(const char *cause) {
    fprintf(stderr, "the checker failed: %s\n%s\n", cause, reply);
    _exit(1);
}

static const char *in_folder(const char *name) {
    snprintf(path, sizeof path, "%s/%s", folder, name);
    return path;
}

static int starts_with(const char *text, const char *start) {
    return !strncmp(text, start, strlen(start));
}

static double number_at(const char *text) {
    char *end;
    double number = strtod(text, &end);
    if (end == text) fail("its score is not a number");
    return number;
}

/* Reads the start of a stream. For TESTLIB and EXIT it keeps the end, which has the verdict. */
static void read_reply(int stream) {
    char block[4096];
    size_t size = 0;
    for (ssize_t count; (count = read(stream, block, sizeof block)) > 0;) {
        if (size + count > TEXT_BYTES) {
            if (SPEAKS != TESTLIB && SPEAKS != EXIT) continue;
            memmove(reply, reply + TEXT_BYTES / 2, size -= TEXT_BYTES / 2);
        }
        memcpy(reply + size, block, count);
        size += count;
    }
    for (size_t at = 0; at < size; at++) reply[at] = reply[at] ? reply[at] : ' ';
    reply[size] = 0;
}

static int read_feedback(const char *name) {
    int file = open(in_folder(name), O_RDONLY);
    if (file < 0) return 0;
    read_reply(file);
    unlink(path);
    return 1;
}

static int has_failed_assertion(int status) {
    if (WIFEXITED(status)) return strstr(reply, "\nAssertionError") != NULL;
    return WTERMSIG(status) == SIGABRT && strstr(reply, "Assertion");
}

static int run_checker(char *self, char *input, char *answer, char *output) {
    const char *words[sizeof ARGUMENTS / sizeof *ARGUMENTS + 7];
    int count = 0, ends[2], status;
    words[count++] = PYTHON_SOURCE[0] ? "python3" : self;
    if (PYTHON_SOURCE[0]) words[count++] = "-c", words[count++] = PYTHON_SOURCE;
    /* FILES has a letter for each argument: input, answer, output or feedback folder. */
    for (const char *file = FILES; *file; file++)
        words[count++] = *file == 'i'   ? input
                         : *file == 'a' ? answer
                         : *file == 'o' ? output
                                        : in_folder("");
    for (int at = 0; (words[count++] = ARGUMENTS[at]); at++) {}
    if (pipe(ends)) fail(strerror(errno));
    /* A SCORE checker may give its verdict on either stream, so its stderr is saved to a file. */
    int errors = SPEAKS == SCORE ? open(in_folder("errors"), O_RDWR | O_CREAT, 0600)
                                 : open("/dev/null", O_WRONLY);
    if (errors < 0) fail(strerror(errno));
    if (SPEAKS == SCORE) unlink(path);
    pid_t child = fork();
    if (child < 0) fail(strerror(errno));
    if (!child) {
        int verdict_stream = SPEAKS == CMS || SPEAKS == SINOL || SPEAKS == SCORE ? 1 : 2;
        dup2(open(SPEAKS == KATTIS ? output : "/dev/null", O_RDONLY), 0);
        dup2(errors, 3 - verdict_stream);
        dup2(ends[1], verdict_stream);
        setenv(INSIDE, "1", 1);
        if (SPEAKS == CPH) setenv("DEBUG", "true", 1), setenv("CPH", "true", 1);
        execvp(words[0], (char *const *)words);
        raise(SIGKILL);
    }
    close(ends[1]);
    read_reply(ends[0]);
    if (waitpid(child, &status, 0) < 0) fail(strerror(errno));
    if (SPEAKS == SCORE && status && !lseek(errors, 0, SEEK_SET)) read_reply(errors);
    if (status && (SPEAKS == SCORE || SPEAKS == EXIT) && has_failed_assertion(status)) return 1;
    if (!WIFEXITED(status)) fail("it crashed, or did not start");
    if (SPEAKS == CPH) return WEXITSTATUS(status);
    if (strstr(reply, "Traceback (most recent call last)") && SPEAKS != KATTIS &&
        WEXITSTATUS(status))
        fail("it raised an exception");
    return WEXITSTATUS(status);
}

static double testlib_share(int code) {
    const char *points = NULL;
    for (const char *at = reply; (at = strstr(at, "points ")); at++)
        if (at == reply || at[-1] == '\n' || (code == 7 && !points))
            points = at + strlen("points ");
    if (strstr(reply, "partially correct") == reply) fail("it scores by _pc()");
    if (code == 7 || (code == 0 && points)) return number_at(points ? points : reply) / OUT_OF;
    if (code != 0 && code != 1 && code != 2 && code != 4 && code != 8) fail("it gives no verdict");
    return code == 0;
}

static double sinol_share(int code) {
    const char *line = reply + strspn(reply, " \t");
    if (code > 2 || (code && !*line)) fail("it gives no verdict");
    if (!starts_with(line, "OK") || !strchr("\n", line[2 + strspn(line + 2, " \t\r")])) return 0;
    for (int skipped = 0; skipped < 2 && line; skipped++)
        line = strchr(line, '\n') ? strchr(line, '\n') + 1 : NULL;
    if (!line || strchr("\n", line[strspn(line, " \t\r")])) return 1;
    const char *slash = line + strcspn(line, "/\n");
    return number_at(line) / (*slash == '/' ? number_at(slash + 1) : 1) / 100;
}

static double share_of_points(int code) {
    const char *words = reply + strspn(reply, " \t\r\n");
    switch (SPEAKS) {
    case CMS:
        if (code) fail("its exit code is not 0");
        return number_at(reply) / OUT_OF;
    case SCORE:
    case EXIT:
        if (code > 125) fail("it gives no verdict");
        return code ? 0 : SPEAKS == EXIT ? 1 : number_at(reply) / OUT_OF;
    case CPH:
        return code == 0;
    case KATTIS:
        if (code != 42 && code != 43) fail("its exit code is neither 42 nor 43");
        if (code == 42 && read_feedback("score.txt")) return number_at(reply) / OUT_OF;
        if (code == 42 && read_feedback("score_multiplier.txt")) return number_at(reply);
        read_feedback("judgemessage.txt");
        return code == 42;
    case UOJ:
        if (!*words || starts_with(words, "FAIL")) fail("it gives no verdict");
        if (starts_with(words, "points")) return number_at(words + strlen("points")) / OUT_OF;
        return starts_with(words, "ok") && strchr(" \t\r\n", words[2]);
    default:
        return SPEAKS == SINOL ? sinol_share(code) : testlib_share(code);
    }
}

static char *saved_output(void) {
    char block[4096];
    FILE *file = fopen(in_folder("output"), "wb");
    for (size_t count; file && (count = fread(block, 1, sizeof block, stdin));)
        if (fwrite(block, 1, count, file) < count) fail(strerror(errno));
    if (!file || fclose(file)) fail(strerror(errno));
    return strdup(path);
}

static void write_feedback(const char *name, const char *text) {
    FILE *file = fopen(in_folder(name), "w");
    if (!file || fputs(text, file) < 0 || fclose(file)) fail(strerror(errno));
}

__attribute__((constructor(101))) static void adapt(int argc, char **argv) {
    if (getenv(INSIDE)) return;
    if (argc < 4) fail("it needs three arguments");
    snprintf(folder, sizeof folder, "%s/checker-XXXXXX", JUDGE == KATTIS ? argv[3] : ".");
    int needs_folder = JUDGE == KATTIS || SPEAKS == KATTIS || SPEAKS == SCORE;
    if (needs_folder && !mkdtemp(folder)) fail(strerror(errno));
    char *output = JUDGE == KATTIS ? saved_output() : argv[3];
    double share = share_of_points(run_checker(argv[0], argv[1], argv[2], output));
    if (!(share >= 0 && share <= 1 + 1e-9)) fail("its score is out of range");
    if (share > 0 && share < 1 && PART == ERROR) fail("it gives a partial score");
    share = share >= 1 ? 1 : PART == KEPT ? share : 0;
    if (JUDGE == CMS) {
        printf("%.12g\n", share);
        fprintf(stderr, "translate:%s\n", share == 1 ? "success" : share ? "partial" : "wrong");
        fflush(stdout);
        _exit(0);
    }
    unlink(output);
    rmdir(folder);
    snprintf(folder, sizeof folder, "%s", argv[3]);
    write_feedback("judgemessage.txt", reply);
    /* DOMjudge 8.3 and 9.0 pass no flags and know no partial scores. */
    if (argc == 4) _exit(share == 1 ? 42 : 43);
    if (share && PART == KEPT) { /* The last flag is what the case is worth. */
        snprintf(reply, sizeof reply, "%.12g", share * number_at(argv[argc - 1]));
        write_feedback("score.txt", reply);
    }
    _exit(share ? 42 : 43);
}
