/* Slips that Lua lets pass, found among the tokens. */
#include <string.h>

#include "deck/script.h"

enum { MAX_LOOK_BACK = 200 }; /* tokens; keeps the searches linear on any text */

static const char *const keywords[] = {"and",   "break", "do",       "else",  "elseif", "end",
                                       "false", "for",   "function", "goto",  "if",     "in",
                                       "local", "nil",   "not",      "or",    "repeat", "return",
                                       "then",  "true",  "until",    "while", NULL};

/* The name in `name = ... ,` if this comma follows the value of a key or of a lone variable, where
 * Lua would drop what comes next or take it for a list entry; else -1. */
static int assigned_name(const dp_source *source, int comma) {
    const dp_token *tokens = source->tokens;
    const int parent = tokens[comma].parent;
    const int first = dp_max(dp_max(parent, 0), comma - MAX_LOOK_BACK);
    for (int i = comma - 1; i > first && tokens[i].line == tokens[comma].line; i--) {
        if (tokens[i].parent != parent)
            continue;
        if (dp_token_is(source, i, ",") || dp_token_is_one_of(source, i, keywords))
            return -1;
        if (!dp_token_is(source, i, "="))
            continue;
        int name = i - 1;
        while (dp_token_is(source, name - 1, "."))
            name -= 2;
        if (dp_token_is(source, name - 1, "for") ||
            (dp_token_is(source, name - 1, ",") && !dp_token_is(source, parent, "{")))
            return -1;
        return tokens[i - 1].kind == DP_TOKEN_NAME ? i - 1 : -1;
    }
    return -1;
}

void dp_script_mend_commas(dp_script *script) {
    dp_source *source = &script->source;
    for (int i = 0; i < source->token_count; i++) {
        const int name = dp_token_is_tight_comma(source, i) ? assigned_name(source, i) : -1;
        if (name < 0)
            continue;
        const dp_token *tokens = source->tokens;
        const char *number = source->text + tokens[i - 1].start;
        const dp_phrase written =
            dp_phrase_format("%.*s", tokens[i - 1].length + 1 + tokens[i + 1].length, number);
        source->text[tokens[i].start] = '.';
        dp_report_line(script, tokens[i].line, "%.*s: a decimal comma; write %s as %.*s%s",
                       dp_min(tokens[name].length, DP_NAME_SIZE), source->text + tokens[name].start,
                       written.text, (int)strlen(written.text), number,
                       tokens[i + 1].length == 3 ? ", or thousands without a separator" : "");
    }
}

const char *dp_source_syntax_advice(const dp_source *source, int line, const char *message) {
    if (strstr(message, "near '#'") || strstr(message, "near '//'") ||
        strstr(message, "near '%'") || dp_token_find(source, line, "#") >= 0)
        return "; comments start with --";
    if (strstr(message, "near '!'"))
        return "; comments start with --, and 'not equal' is ~=";
    if (strstr(message, "near '`'"))
        return "; remove the Markdown fence around the deck";
    if (strstr(message, "near '<\\27>'"))
        return "; remove the terminal colour codes";
    if (strstr(message, "near '*'"))
        return "; a power is written x^2";
    if (dp_token_find(source, line, "[") >= 0 && strstr(message, "near '['"))
        return "; a list is written in braces: { 1, 2 }";
    if (strstr(message, "'}' expected"))
        return "; is a comma or a closing brace missing?";
    if (strstr(message, "malformed number"))
        return "; write numbers like 1500, 0.5 or 1e-4, without units or separators";
    for (int i = 0; i < source->token_count && source->tokens[i].line <= line; i++)
        if (source->tokens[i].line == line && dp_token_is_tight_comma(source, i))
            return "; is there a decimal comma? Write 0.5, not 0,5";
    return "";
}

/* Whether the token is a variable, as opposed to a keyword, field, label or attribute. */
static bool is_variable(const dp_source *source, int token) {
    static const char *const before_other_names[] = {".", ":", "::", "goto", NULL};
    static const char *const implicit[] = {"self", "const", "close", NULL};
    return source->tokens[token].kind == DP_TOKEN_NAME &&
           !dp_token_is_one_of(source, token, keywords) &&
           !dp_token_is_one_of(source, token, implicit) &&
           !dp_token_is_one_of(source, token - 1, before_other_names) &&
           !(dp_token_is(source, source->tokens[token].parent, "{") &&
             dp_token_is(source, token + 1, "="));
}

bool dp_token_binds_variable(const dp_source *source, int token) {
    static const char *const binders[] = {"local", "for", "function", NULL};
    const int parent = source->tokens[token].parent;
    if (!is_variable(source, token) || dp_token_is(source, parent, "{") ||
        dp_token_is(source, parent, "["))
        return false;
    if (dp_token_is(source, parent, "(")) {
        int before = parent - 1; /* skip the name in function a.b:c(...) */
        while (before > parent - MAX_LOOK_BACK &&
               (dp_token_is(source, before - 1, ".") || dp_token_is(source, before - 1, ":")))
            before -= 2;
        return dp_token_is(source, before, "function") ||
               dp_token_is(source, before - 1, "function");
    }
    return dp_token_is_one_of(source, token - 1, binders) || dp_token_is(source, token + 1, "=") ||
           dp_token_is(source, token + 1, ",") || dp_token_is(source, token - 1, ",");
}

static bool is_reported(const dp_script *script, const char *name) {
    const dp_phrase quoted = dp_phrase_format("'%.64s'", name);
    for (int i = 0; i < script->problem_count; i++)
        if (strstr(script->problems[i].text, quoted.text))
            return true;
    return false;
}

static int find_unbound_names(lua_State *lua) {
    dp_script *script = dp_script_of(lua);
    const dp_source *source = &script->source;
    enum { GLOBALS = 1, BOUND };
    lua_pushglobaltable(lua);
    lua_newtable(lua);
    for (int pass = 0; pass < 2; pass++) {
        for (int i = 0; i < source->token_count && !script->more_problems; i++) {
            if (!is_variable(source, i) || (pass == 0 && !dp_token_binds_variable(source, i)))
                continue;
            const dp_token *token = &source->tokens[i];
            const char *name =
                lua_pushlstring(lua, source->text + token->start, (size_t)token->length);
            lua_pushvalue(lua, -1);
            if (pass == 1 && lua_getfield(lua, BOUND, name) == LUA_TNIL) {
                lua_pop(lua, 1);
                if (lua_rawget(lua, GLOBALS) == LUA_TNIL && !dp_section_find(name) &&
                    !is_reported(script, name))
                    dp_report_line(script, token->line, "%s",
                                   dp_script_explain_undefined(lua, name).text);
            }
            lua_pushboolean(lua, true);
            lua_setfield(lua, BOUND, name);
            lua_settop(lua, BOUND);
        }
    }
    return 0;
}

/* A profile's branch may first run hours into a simulation, so a name that the deck binds nowhere
 * is reported now. */
void dp_script_find_unbound_names(dp_script *script) {
    for (int i = 0; i < script->source.token_count; i++)
        if (dp_token_is(&script->source, i, "_ENV"))
            return; /* names may then mean anything */
    lua_pushcfunction(script->sandbox.lua, find_unbound_names);
    if (!dp_sandbox_call(&script->sandbox, 0, DP_DECK_INSTRUCTIONS))
        dp_report_line(script, 0, "%s", script->sandbox.message);
}
