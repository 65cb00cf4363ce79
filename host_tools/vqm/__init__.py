"""NTIA's General Model of video quality. Clauses are those of NTIA Report 02-392 (Wolf and Pinson, 2002)."""
