"""The database's tables, as the steps that lead from one version to the next. A released step never changes."""

APPLICATION_ID = int.from_bytes(b"vqmo")

_REPORT = """
    input INTEGER NOT NULL, time_ms INTEGER NOT NULL, run INTEGER NOT NULL, seq INTEGER NOT NULL,
    ts_ms INTEGER NOT NULL, uptime_ms INTEGER,
    video_time_s REAL, duration_s REAL, frames INTEGER, frames_skipped INTEGER,
    mos REAL, mos_source TEXT, mos_uncertainty REAL, psnr_db REAL, psnr_source TEXT, fdr REAL,
    marker_lock INTEGER, sketch_lock INTEGER, reference_lock INTEGER,
    no_signal_s REAL, frozen_s REAL, black_s REAL, source_still INTEGER, source_black INTEGER,
    blockiness REAL, blur REAL, alarms TEXT
"""
_VERSION_1 = f"""
    CREATE TABLE identity (name TEXT NOT NULL);
    INSERT INTO identity VALUES (lower(hex(randomblob(4))));
    CREATE TABLE inputs (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE);
    CREATE TABLE runs (
        id INTEGER PRIMARY KEY, probe TEXT NOT NULL, boot TEXT NOT NULL, by_uptime INTEGER NOT NULL,
        offset_ms INTEGER NOT NULL, witnessed INTEGER NOT NULL, UNIQUE (probe, boot, by_uptime)
    );
    CREATE TABLE arrived ({_REPORT});
    CREATE TABLE filed ({_REPORT}, PRIMARY KEY (input, time_ms, run, seq)) WITHOUT ROWID;
    CREATE UNIQUE INDEX filed_once ON filed (run, seq, input);
    CREATE VIEW reports AS SELECT * FROM filed UNION ALL SELECT * FROM arrived;
    CREATE TABLE retained (topic TEXT PRIMARY KEY, payload BLOB NOT NULL, time_ms INTEGER NOT NULL) WITHOUT ROWID;
    CREATE TABLE verdicts (key TEXT PRIMARY KEY, until_ms INTEGER NOT NULL, verdict TEXT NOT NULL);
    CREATE INDEX verdicts_by_time ON verdicts (until_ms);
    PRAGMA application_id = {APPLICATION_ID};
"""

# Adding a column rewrites no row, so this step takes no longer for a large file.
_NEW_REPORT_COLUMNS = "".join(
    f"ALTER TABLE {table} ADD COLUMN {column};"
    for table in ("arrived", "filed")
    for column in (
        *("sketch_state TEXT", "cause TEXT", "colour_error REAL", "channel TEXT"),
        *("standby INTEGER", "tuning INTEGER", "zap_time_s REAL", "mos_withheld TEXT", "viewer_mos REAL"),
        *("scan TEXT", "tone TEXT", "scale_x REAL", "scale_y REAL", "offset_x REAL", "offset_y REAL"),
        *("masked_share REAL", "ts_packets_lost INTEGER", "video_bit_rate INTEGER"),
    )
)
_SUMMARY = """
    input INTEGER NOT NULL, start_ms INTEGER NOT NULL,
    channel TEXT NOT NULL, mos_source TEXT NOT NULL, psnr_source TEXT NOT NULL,
    outage_ms INTEGER, degraded_ms INTEGER, unrated_ms INTEGER, good_ms INTEGER,
    under_40_ms INTEGER, under_35_ms INTEGER, under_30_ms INTEGER,
    under_25_ms INTEGER, under_20_ms INTEGER, under_15_ms INTEGER,
    mos_count INTEGER, mos_sum INTEGER, mos_min INTEGER, mos_max INTEGER,
    psnr_db_count INTEGER, psnr_db_sum INTEGER, psnr_db_min INTEGER, psnr_db_max INTEGER,
    fdr_count INTEGER, fdr_sum INTEGER, fdr_min INTEGER, fdr_max INTEGER
"""
_SUMMARY_KEY = "PRIMARY KEY (input, start_ms, channel, mos_source, psnr_source)"
_VERSION_2 = f"""
    DROP VIEW reports;
    {_NEW_REPORT_COLUMNS}
    CREATE VIEW reports AS SELECT * FROM filed UNION ALL SELECT * FROM arrived;
    ALTER TABLE inputs ADD COLUMN first_ms INTEGER;
    ALTER TABLE inputs ADD COLUMN last_ms INTEGER;
    ALTER TABLE inputs ADD COLUMN removed_ms INTEGER;
    CREATE TABLE places (
        name TEXT NOT NULL, since_ms INTEGER NOT NULL, channel TEXT, upstream TEXT, profile TEXT, window_s REAL,
        PRIMARY KEY (name, since_ms)
    ) WITHOUT ROWID;
    CREATE TABLE backlog (name TEXT NOT NULL, since_ms INTEGER NOT NULL, until_ms INTEGER NOT NULL);
    INSERT INTO backlog
        SELECT name,
            (SELECT min(time_ms) FROM filed WHERE input = id), (SELECT max(time_ms) FROM filed WHERE input = id)
        FROM inputs WHERE EXISTS (SELECT 1 FROM filed WHERE input = id);
    CREATE TABLE minutes ({_SUMMARY}, compared INTEGER NOT NULL, timeline BLOB NOT NULL, {_SUMMARY_KEY}) WITHOUT ROWID;
    CREATE TABLE hours ({_SUMMARY}, {_SUMMARY_KEY}) WITHOUT ROWID;
    CREATE TABLE days ({_SUMMARY}, {_SUMMARY_KEY}) WITHOUT ROWID;
    CREATE TABLE episodes (
        name TEXT NOT NULL, since_ms INTEGER NOT NULL, until_ms INTEGER NOT NULL, cause TEXT NOT NULL,
        origin TEXT NOT NULL, channel TEXT, witness TEXT, doubt TEXT, reason TEXT NOT NULL, damage TEXT,
        mos REAL, mos_source TEXT, fdr REAL, ongoing INTEGER NOT NULL, PRIMARY KEY (name, until_ms)
    ) WITHOUT ROWID;
    CREATE INDEX episodes_by_origin ON episodes (origin, until_ms);
    CREATE TABLE changed_origins (origin TEXT PRIMARY KEY, since_ms INTEGER NOT NULL, until_ms INTEGER NOT NULL);
    CREATE TABLE faults (
        origin TEXT NOT NULL, kind TEXT NOT NULL, family TEXT NOT NULL,
        since_ms INTEGER NOT NULL, until_ms INTEGER NOT NULL, fault TEXT NOT NULL
    );
    CREATE INDEX faults_by_origin ON faults (origin, kind, until_ms);
    CREATE INDEX faults_by_family ON faults (family, since_ms);
    CREATE TABLE incidents (
        id INTEGER PRIMARY KEY AUTOINCREMENT, family TEXT NOT NULL, since_ms INTEGER NOT NULL,
        until_ms INTEGER NOT NULL, found_ms INTEGER NOT NULL, words TEXT NOT NULL, incident TEXT NOT NULL
    );
    CREATE INDEX incidents_by_family ON incidents (family, since_ms);
    CREATE INDEX incidents_by_start ON incidents (since_ms);
    CREATE INDEX incidents_by_end ON incidents (until_ms, since_ms);
    CREATE TABLE pictures (
        id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT NOT NULL, time_ms INTEGER NOT NULL, run INTEGER NOT NULL,
        tick_ms INTEGER NOT NULL, alarm TEXT NOT NULL, pinned INTEGER NOT NULL, bytes INTEGER NOT NULL,
        png BLOB NOT NULL, UNIQUE (run, tick_ms, name, alarm)
    );
    CREATE INDEX pictures_by_input ON pictures (name, time_ms, alarm);
    CREATE INDEX pictures_by_age ON pictures (pinned, id, bytes);
    CREATE TABLE notes (name TEXT NOT NULL, about_ms INTEGER NOT NULL, time_ms INTEGER NOT NULL, note TEXT NOT NULL);
    CREATE INDEX notes_by_time ON notes (about_ms);
    CREATE TABLE silences (
        id INTEGER PRIMARY KEY AUTOINCREMENT, since_ms INTEGER NOT NULL, until_ms INTEGER NOT NULL,
        probe TEXT, channel TEXT, note TEXT
    );
    CREATE TABLE notices (
        id INTEGER PRIMARY KEY, event TEXT NOT NULL, until_ms INTEGER NOT NULL, incident TEXT NOT NULL
    );
    CREATE INDEX notices_by_event ON notices (event, until_ms);
    CREATE TABLE marks (name TEXT PRIMARY KEY, time_ms INTEGER NOT NULL) WITHOUT ROWID;
"""

STEPS = (_VERSION_1, _VERSION_2)
VERSION = len(STEPS)
