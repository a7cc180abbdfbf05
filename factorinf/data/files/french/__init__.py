"""Kenneth French's data library: ``read_french``, and the download behind ``fetch_french``."""
