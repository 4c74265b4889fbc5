//! The console, the session and the user's language and browser, on Windows.
#![allow(unsafe_code)]

use std::ptr::{null, null_mut};
use std::sync::OnceLock;
use std::sync::atomic::Ordering;
use std::sync::mpsc::{Sender, channel};
use std::time::Duration;

use windows_sys::Win32::Foundation::{HWND, LPARAM, LRESULT, WPARAM};
use windows_sys::Win32::Globalization::GetUserDefaultUILanguage;
use windows_sys::Win32::System::Com::{
    COINIT_APARTMENTTHREADED, COINIT_DISABLE_OLE1DDE, CoInitializeEx,
};
use windows_sys::Win32::System::Console::{
    CTRL_CLOSE_EVENT, CTRL_LOGOFF_EVENT, CTRL_SHUTDOWN_EVENT, GetConsoleProcessList,
    SetConsoleCtrlHandler,
};
use windows_sys::Win32::UI::Shell::ShellExecuteW;
use windows_sys::Win32::UI::WindowsAndMessaging::{
    CreateWindowExW, DefWindowProcW, DispatchMessageW, GetMessageW, MSG, RegisterClassW,
    SW_SHOWNORMAL, WM_CLOSE, WM_ENDSESSION, WNDCLASSW,
};
use windows_sys::core::BOOL;
use windows_sys::w;

/// From closing the console or ending the session, until Windows ends the process.
const TIME_ALLOWED: Duration = Duration::from_secs(5);

static STOP: OnceLock<fn()> = OnceLock::new();

/// Calls `stop` when the console is closed, the user signs out, or the machine shuts down.
/// It must come after the handler for Ctrl-C, since the last handler is asked first.
pub fn on_closing(stop: fn()) {
    if STOP.set(stop).is_ok() {
        // SAFETY: the handler is a function of the right type, and lasts as long as the process.
        unsafe { SetConsoleCtrlHandler(Some(on_console_event), 1) };
        let (is_ready, ready) = channel();
        std::thread::Builder::new().spawn(|| keep_hidden_window(is_ready)).ok();
        // So that a short command does not end while the window is half made.
        ready.recv().ok();
    }
}

/// Windows ends the process as soon as a handler returns, so this waits for `main` to end it first.
fn stop_and_wait() {
    super::IS_CLOSING.store(true, Ordering::SeqCst);
    if let Some(stop) = STOP.get() {
        stop();
    }
    std::thread::sleep(TIME_ALLOWED);
}

extern "system" fn on_console_event(event: u32) -> BOOL {
    match event {
        CTRL_CLOSE_EVENT | CTRL_SHUTDOWN_EVENT => stop_and_wait(),
        // Only a service gets this, and for any user, so it is no reason to stop.
        CTRL_LOGOFF_EVENT => {}
        _ => return 0,
    }
    1
}

/// A program that has loaded user32.dll is told of the session's end only through a window.
fn keep_hidden_window(is_ready: Sender<()>) {
    let name = w!("fieldhand");
    let class =
        WNDCLASSW { lpfnWndProc: Some(on_message), lpszClassName: name, ..WNDCLASSW::default() };
    let mut message = MSG::default();
    // SAFETY: `name` is static and ends in 0, `class` and `message` outlive the calls, and each
    // null is an argument that may be left out.
    unsafe {
        RegisterClassW(&class);
        let none = null_mut();
        let window = CreateWindowExW(0, name, name, 0, 0, 0, 0, 0, none, none, none, null());
        drop(is_ready);
        while !window.is_null() && GetMessageW(&mut message, none, 0, 0) > 0 {
            DispatchMessageW(&message);
        }
    }
}

extern "system" fn on_message(window: HWND, message: u32, word: WPARAM, long: LPARAM) -> LRESULT {
    match (message, word) {
        // `taskkill` sends the first. With 0, the second says that the session goes on after all.
        (WM_CLOSE, _) | (WM_ENDSESSION, 1..) => stop_and_wait(),
        // SAFETY: the arguments are those that Windows gave.
        _ => return unsafe { DefWindowProcW(window, message, word, long) },
    }
    0
}

/// Whether the console was made for this process, and so vanishes with it.
pub fn has_own_console() -> bool {
    let mut processes = [0; 2];
    // SAFETY: the list has room for the two ids that are asked for.
    unsafe { GetConsoleProcessList(processes.as_mut_ptr(), 2) == 1 }
}

/// Whether Windows shows its own menus in Chinese to this user.
pub fn speaks_chinese() -> bool {
    const PRIMARY_LANGUAGE: u16 = 0x3ff;
    const CHINESE: u16 = 0x04;
    // SAFETY: it takes no argument.
    unsafe { GetUserDefaultUILanguage() & PRIMARY_LANGUAGE == CHINESE }
}

/// Whether the user's browser has taken `url`.
pub fn open_in_browser(url: &str) -> bool {
    let url = Vec::from_iter(url.encode_utf16().chain([0]));
    // SAFETY: both texts end in 0 and outlive the call, and each null may be left out.
    let result = unsafe {
        CoInitializeEx(null(), (COINIT_APARTMENTTHREADED | COINIT_DISABLE_OLE1DDE) as u32);
        ShellExecuteW(null_mut(), w!("open"), url.as_ptr(), null(), null(), SW_SHOWNORMAL)
    };
    // Lower values are errors.
    result.addr() > 32
}
