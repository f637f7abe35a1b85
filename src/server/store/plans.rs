//! Has SQLite compile each statement once.
//!
//! By default it may plan for the values that are bound, and so compiles nearly every query of ours
//! anew for each use. Neither a pragma nor sqlx can turn that off.

use libsqlite3_sys::{
    SQLITE_DBCONFIG_ENABLE_QPSG, SQLITE_OK, sqlite3, sqlite3_api_routines, sqlite3_auto_extension,
    sqlite3_db_config,
};
use std::{
    ffi::{c_char, c_int},
    ptr::null_mut,
};

/// For all connections that are opened from now on. A repeat changes nothing.
#[allow(unsafe_code, reason = "SQLite is a C library")]
pub(super) fn keep() -> anyhow::Result<()> {
    unsafe extern "C" fn on_open(
        db: *mut sqlite3,
        _: *mut *mut c_char,
        _: *const sqlite3_api_routines,
    ) -> c_int {
        // SAFETY: SQLite passes an open connection. This option takes an int, and a pointer or null.
        unsafe { sqlite3_db_config(db, SQLITE_DBCONFIG_ENABLE_QPSG, 1, null_mut::<c_int>()) }
    }
    // SAFETY: the function has the signature that SQLite asks for, and any thread may call this.
    let code = unsafe { sqlite3_auto_extension(Some(on_open)) };
    anyhow::ensure!(code == SQLITE_OK, "SQLite cannot be set up: code {code}");
    Ok(())
}
