"""The numbered results of all the papers, checked in one experiment. Each paper's folder has its checks."""
