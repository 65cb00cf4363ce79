"""ITU-T J.147 markers: profiles, detection, the false detection rate, and what it says of PSNR and MOS."""
