"""CMP cross-correlation of surface waves (Hayashi and Suzuki 2004; Askari 2013, chapter 4)."""
