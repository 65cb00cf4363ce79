"""ITU-T J.147 markers: profiles, insertion, detection, the false detection rate, and what it says of PSNR and MOS."""
