/* `desktop PROGRAM [ARGUMENT…]` stands in for a user at the desktop of Windows.
 *
 * It starts the program in a console of its own, as a double click does, but with our standard
 * output and error. It obeys one word from standard input, and ends with the program's status:
 *
 *   close    closes the console
 *   logoff   ends the session
 *   enter    presses Enter
 */
#include <stdio.h>
#include <string.h>
#include <wchar.h>
#include <windows.h>

/* How long Windows waits for a handler. */
#define TIME_ALLOWED 5000

static PROCESS_INFORMATION child;
static HANDLE keyboard;

/* Wine 8 sends no event when a console closes. Windows calls this routine on a new thread. */
static void close_console(void) {
    void *routine = (void *)GetProcAddress(GetModuleHandleA("kernelbase"), "CtrlRoutine");
    void *event = (void *)CTRL_CLOSE_EVENT;
    WaitForSingleObject(CreateRemoteThread(child.hProcess, NULL, 0, routine, event, 0, NULL),
                        TIME_ALLOWED);
}

/* Returns FALSE once it has found the program's window. */
static BOOL CALLBACK end_session(HWND window, LPARAM unused) {
    DWORD owner;
    char class[32];
    (void)unused;
    GetWindowThreadProcessId(window, &owner);
    GetClassNameA(window, class, sizeof class);
    if (owner != child.dwProcessId || !strcmp(class, "IME")) return TRUE;
    if (SendMessageW(window, WM_QUERYENDSESSION, 0, ENDSESSION_LOGOFF))
        SendMessageTimeoutW(window, WM_ENDSESSION, TRUE, ENDSESSION_LOGOFF, 0, TIME_ALLOWED, NULL);
    return FALSE;
}

static DWORD WINAPI obey(void *unused) {
    char word[16] = "";
    DWORD count;
    (void)unused;
    if (scanf("%15s", word) == 1 && !strcmp(word, "enter"))
        return WriteFile(keyboard, "\r\n", 2, &count, NULL);
    if (!strcmp(word, "close")) close_console();
    while (!strcmp(word, "logoff") && EnumWindows(end_session, 0)) Sleep(50);
    /* A process that is ending by itself keeps its own status. */
    WaitForSingleObject(child.hProcess, 20);
    return TerminateProcess(child.hProcess, STATUS_CONTROL_C_EXIT);
}

int main(void) {
    SECURITY_ATTRIBUTES inherited = {sizeof inherited, NULL, TRUE};
    STARTUPINFOW start = {.cb = sizeof start, .dwFlags = STARTF_USESTDHANDLES};
    DWORD status;
    CreatePipe(&start.hStdInput, &keyboard, &inherited, 0);
    start.hStdOutput = GetStdHandle(STD_OUTPUT_HANDLE);
    start.hStdError = GetStdHandle(STD_ERROR_HANDLE);
    /* Wine passes on the locale's variables, which Windows does not have. */
    SetEnvironmentVariableA("LC_ALL", NULL);
    SetEnvironmentVariableA("LC_MESSAGES", NULL);
    SetEnvironmentVariableA("LANG", NULL);
    /* Wine puts our own name in quotes. */
    WCHAR *line = wcschr(GetCommandLineW() + 1, L'"') + 2;
    if (!CreateProcessW(NULL, line, NULL, NULL, TRUE, CREATE_NEW_CONSOLE, NULL, NULL, &start, &child))
        return 127;
    CreateThread(NULL, 0, obey, NULL, 0, NULL);
    WaitForSingleObject(child.hProcess, INFINITE);
    GetExitCodeProcess(child.hProcess, &status);
    ExitProcess(status);
}
