/* Collects what is wrong with a deck. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "deck/script.h"

void dp_report_line(dp_script *script, int line, const char *format, ...) {
    dp_problem problem = {.line = line};
    DP_FORMAT_INTO(problem.text, format);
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
    DP_FORMAT_INTO(text, format);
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
    DP_FORMAT_INTO(text, format);
    if (dp_sandbox_speaks() && !script->salvaging)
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
