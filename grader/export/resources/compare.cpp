// Compares an output with the answer, as an output validator for Kattis.
// It takes the flags of Kattis's default validator, and two more: with by_lines the words must be
// on the same lines, and with as_testlib numbers get testlib's slack.
#include <algorithm>
#include <cctype>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <string>

static bool by_lines, case_sensitive, as_testlib, has_tolerance;
static double absolute, relative;

// Returns the next word, or "\n" where line ends count, or "" at the end.
static std::string next_word(FILE *file) {
    int c = getc_unlocked(file);
    while (isspace(c) && !(by_lines && c == '\n')) c = getc_unlocked(file);
    if (c == '\n') return "\n";
    std::string word;
    for (; c != EOF && !isspace(c); c = getc_unlocked(file)) word += char(c);
    ungetc(c, file);
    return word;
}

static bool read_number(const std::string &word, double &number) {
    char *end;
    number = strtod(word.c_str(), &end);
    return !*end && word.find_first_not_of("0123456789+-.eE") == std::string::npos;
}

static bool match(std::string wanted, std::string got) {
    double a, b;
    if (wanted == got) return true;
    if (wanted.empty() || got.empty()) return false;
    if (has_tolerance && read_number(wanted, a)) {
        if (!read_number(got, b)) return false;
        double allowed = std::max(absolute, relative * std::fabs(a)) + (as_testlib ? 1e-15 : 0);
        return std::isfinite(a - b) && std::fabs(a - b) <= allowed;
    }
    for (std::string *word : {&wanted, &got})
        for (char &c : *word) c = char(tolower((unsigned char)c));
    return !case_sensitive && wanted == got;
}

int main(int argc, char **argv) {
    for (int at = 4; at < argc; at++) {
        std::string flag = argv[at];
        by_lines |= flag == "by_lines";
        case_sensitive |= flag == "case_sensitive";
        as_testlib |= flag == "as_testlib";
        if (flag.find("float_") == 0 && ++at < argc) {
            has_tolerance = true;
            if (flag != "float_relative_tolerance") absolute = atof(argv[at]);
            if (flag != "float_absolute_tolerance") relative = atof(argv[at]);
        }
    }
    FILE *answer = argc < 4 ? nullptr : fopen(argv[2], "rb");
    if (!answer) return 1;
    for (;;) {
        std::string wanted = next_word(answer), got = next_word(stdin);
        if (wanted.empty() && got.empty()) return 42;
        bool lines_end = (wanted.empty() || wanted == "\n") && (got.empty() || got == "\n");
        if (!lines_end && !match(wanted, got)) return 43;
    }
}
