"""SPS, the SEG's format for the stations and relations of land surveys: revisions 0 and 2.1."""
