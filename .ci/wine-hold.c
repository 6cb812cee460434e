// Stands in for a virus scanner: makes FILE and holds it open until 0.3 s after something matches PATTERN.
//
//     hold.exe FILE PATTERN

#include <windows.h>

int main(int count, char **words) {
    if (count != 3 || CreateFileA(words[1], GENERIC_WRITE, 0, NULL, CREATE_NEW, 0, NULL) == INVALID_HANDLE_VALUE) {
        return 1;
    }
    WIN32_FIND_DATAA found;
    for (int round = 0; round < 6000; round++) {
        if (FindFirstFileA(words[2], &found) != INVALID_HANDLE_VALUE) {
            Sleep(300);
            return 0;
        }
        Sleep(10);
    }
    return 1;
}
