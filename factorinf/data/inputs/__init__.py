"""Users' tables and arrays in any form: as numbers, matched by date or by entity and date."""
