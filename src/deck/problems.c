/* Collects what is wrong with a deck, and words the advice. */
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "deck/script.h"

#define FORMAT_INTO(buffer, format)                                                                \
    do {                                                                                           \
        va_list arguments;                                                                         \
        va_start(arguments, format);                                                               \
        (void)vsnprintf(buffer, sizeof(buffer), format, arguments);                                \
        va_end(arguments);                                                                         \
    } while (0)

dp_phrase dp_phrase_format(const char *format, ...) {
    dp_phrase phrase;
    FORMAT_INTO(phrase.text, format);
    return phrase;
}

void dp_report_line(dp_script *script, int line, const char *format, ...) {
    dp_problem problem = {.line = line};
    FORMAT_INTO(problem.text, format);
    for (char *at = problem.text; *at; at++)
        if ((unsigned char)*at < ' ' || *at == '\x7F')
            *at = '?';
    for (int i = 0; i < script->problem_count; i++)
        if (script->problems[i].line == line && strcmp(script->problems[i].text, problem.text) == 0)
            return;
    if (script->problem_count < DP_MAX_PROBLEMS)
        script->problems[script->problem_count++] = problem;
    else
        script->more_problems = true;
}

void dp_report(dp_script *script, dp_value *value, const char *format, ...) {
    for (dp_value *outer = value; outer; outer = outer->parent)
        outer->faulty = true;
    if (script->more_problems)
        return;
    char text[sizeof script->problems[0].text];
    FORMAT_INTO(text, format);
    const char *setting = dp_value_setting(value);
    if (setting)
        dp_report_line(script, 0, "--set %.100s: %s: %s", setting, dp_value_path(value).text, text);
    else
        dp_report_line(script, dp_value_line(&script->source, value), "%s: %s",
                       dp_value_path(value).text, text);
}

const char *dp_script_locate(dp_script *script, const dp_value *value) {
    const char *path = script->deck->path, *setting = dp_value_setting(value);
    const int line = dp_value_line(&script->source, value);
    if (setting)
        (void)snprintf(script->location, sizeof script->location, "%s: --set %s", path, setting);
    else if (line > 0)
        (void)snprintf(script->location, sizeof script->location, "%s:%d", path, line);
    return setting || line > 0 ? script->location : path;
}

void dp_notice(dp_script *script, const dp_value *value, const char *format, ...) {
    char text[sizeof script->problems[0].text];
    FORMAT_INTO(text, format);
    if (dp_sandbox_speaks())
        (void)fprintf(stderr, "notice: %s: %s %s\n", dp_script_locate(script, value),
                      dp_value_path(value).text, text);
}

static int compare_problems(const void *first, const void *second) {
    const dp_problem *a = first, *b = second;
    return a->line != b->line ? (a->line > b->line) - (a->line < b->line)
                              : strcmp(a->text, b->text);
}

dp_status dp_problems_collect(dp_script *script, dp_error *error) {
    static const char more[] = "\n(further problems are not shown)";
    if (script->out_of_memory)
        return dp_fail(error, DP_FAILED, "out of memory while reading %s", script->deck->path);
    if (script->problem_count == 0)
        return DP_OK;
    qsort(script->problems, (size_t)script->problem_count, sizeof(dp_problem), compare_problems);
    dp_error_set(error, DP_BAD_INPUT, "%s", "");
    size_t used = 0;
    for (int i = 0; i < script->problem_count; i++) {
        const dp_problem *problem = &script->problems[i];
        const size_t room = sizeof error->message - sizeof more - used;
        const size_t length = (size_t)snprintf(
            error->message + used, room, "%s%.4096s%s: %s", i ? "\n" : "", script->deck->path,
            problem->line > 0 ? dp_phrase_format(":%d", problem->line).text : "", problem->text);
        if (length >= room) {
            script->more_problems = true;
            break;
        }
        used += length;
    }
    if (script->more_problems)
        memcpy(error->message + used, more, sizeof more);
    return DP_BAD_INPUT;
}

/* Edits, a swap of neighbours counting as one, that turn a into b; both under DP_NAME_SIZE. */
static int edit_distance(const char *a, int a_length, const char *b, int b_length) {
    int cost[DP_NAME_SIZE][DP_NAME_SIZE] = {{0}};
    for (int i = 0; i <= a_length; i++) {
        for (int j = 0; j <= b_length; j++) {
            if (i == 0 || j == 0) {
                cost[i][j] = i + j;
                continue;
            }
            const bool differ =
                tolower((unsigned char)a[i - 1]) != tolower((unsigned char)b[j - 1]);
            cost[i][j] =
                dp_min(dp_min(cost[i - 1][j], cost[i][j - 1]) + 1, cost[i - 1][j - 1] + differ);
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                cost[i][j] = dp_min(cost[i][j], cost[i - 2][j - 2] + 1);
        }
    }
    return cost[a_length][b_length];
}

void dp_guess_offer(dp_guess *guess, const char *candidate) {
    guess->all =
        dp_phrase_format("%s%s%s", guess->all.text, *guess->all.text ? ", " : "", candidate);
    const int length = (int)strnlen(guess->word, DP_NAME_SIZE);
    const int other = (int)strnlen(candidate, DP_NAME_SIZE);
    if (length == DP_NAME_SIZE || other == DP_NAME_SIZE)
        return;
    const int distance = edit_distance(guess->word, length, candidate, other);
    const bool contained = dp_min(length, other) >= 4 && distance == abs(length - other);
    if (distance > (dp_max(length, other) + 1) / 3 && !contained)
        return;
    if (!guess->best[0] || distance < guess->distance ||
        (distance == guess->distance && strcmp(candidate, guess->best) < 0)) {
        memcpy(guess->best, candidate, (size_t)other + 1);
        guess->distance = distance;
    }
}

dp_guess dp_guess_key(const dp_key *keys, const char *word) {
    dp_guess guess = {.word = word};
    for (const dp_key *key = keys; key->name; key++)
        dp_guess_offer(&guess, key->name);
    return guess;
}

dp_guess dp_guess_section(const char *word) {
    dp_guess guess = {.word = word};
    for (const dp_section *section = dp_sections; section->name; section++)
        dp_guess_offer(&guess, section->name);
    return guess;
}

dp_phrase dp_guess_advice(const dp_guess *guess, const char *plural) {
    if (guess->best[0])
        return dp_phrase_format("did you mean '%s'?", guess->best);
    if (!guess->all.text[0])
        return dp_phrase_format("the deck has no %s", plural);
    return dp_phrase_format("the %s are %s", plural, guess->all.text);
}
