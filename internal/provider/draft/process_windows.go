package draft

import (
	"io/fs"
	"os"
	"unsafe"

	"golang.org/x/sys/windows"
)

func arguments(id int) []string {
	handle, err := windows.OpenProcess(windows.PROCESS_QUERY_LIMITED_INFORMATION, false, uint32(id))
	if err != nil {
		return nil
	}
	defer func() { _ = windows.CloseHandle(handle) }()
	var answer struct {
		line windows.NTUnicodeString
		_    [windows.MAX_LONG_PATH]uint16 // The text that line points to.
	}
	if windows.NtQueryInformationProcess(handle, windows.ProcessCommandLineInformation, unsafe.Pointer(&answer), uint32(unsafe.Sizeof(answer)), nil) != nil {
		return nil
	}
	words, _ := windows.DecomposeCommandLine(answer.line.String())
	return words
}

// environment cannot be read here, so a wrapper is known only by its shell's name.
func environment(int) []string { return nil }

func parentOf(id int) int {
	handle, err := windows.OpenProcess(windows.PROCESS_QUERY_LIMITED_INFORMATION, false, uint32(id))
	if err != nil {
		return 0
	}
	defer func() { _ = windows.CloseHandle(handle) }()
	var info windows.PROCESS_BASIC_INFORMATION
	if windows.NtQueryInformationProcess(handle, windows.ProcessBasicInformation, unsafe.Pointer(&info), uint32(unsafe.Sizeof(info)), nil) != nil {
		return 0
	}
	return int(info.InheritedFromUniqueProcessId)
}

func startTime(id int) (int64, error) {
	handle, err := windows.OpenProcess(windows.PROCESS_QUERY_LIMITED_INFORMATION, false, uint32(id))
	if err != nil {
		return 0, err
	}
	defer func() { _ = windows.CloseHandle(handle) }()
	const stillActive = 259
	var code uint32
	if err := windows.GetExitCodeProcess(handle, &code); err != nil || code != stillActive {
		return 0, os.ErrProcessDone
	}
	var created, exited, kernel, user windows.Filetime
	err = windows.GetProcessTimes(handle, &created, &exited, &kernel, &user)
	return created.Nanoseconds(), err
}

// isPrivate relies on Windows giving each user a temporary folder of their own.
func isPrivate(fs.FileInfo) bool { return true }
