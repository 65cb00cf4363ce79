"""ITU-T J.149: fits a metric to viewers' scores and states how accurate it is.

It reads the Recommendation differently in three places:

- Appendix II's program holds a polynomial's slope only at the data, so its curve can turn back inside a gap. Clause 4.2
  forbids that, and here the slope is held over the whole domain. For SSIM and `poly3` on 178 clips of AVT-VQDB-UHD-1,
  that gives an RMSE of 0.22 in place of 0.18.
- Two clips with no variance have no z score. They tie if their scores are equal, and otherwise certainly differ.
- The printed inverse of Logistic I is garbled, so every curve is inverted numerically.
"""
