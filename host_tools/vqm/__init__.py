"""NTIA's General Model of video quality. Clauses are those of NTIA Report 02-392 (Wolf and Pinson, 2002).

`vqm_general` is the sum of seven weighted terms. It is never negative, and is compressed above 1 to stay under 1.5.

- `vqm_si_loss` grows with lost detail, as from blur.
- `vqm_hv_loss` grows when horizontal and vertical edges are lost more than diagonal ones.
- `vqm_hv_gain` grows with added horizontal and vertical edges, as from blocks.
- `vqm_color1` grows with colour errors that vary over the picture.
- `vqm_si_gain` is negative, and rewards sharpening.
- `vqm_contati` grows with added noise and error blocks, most of all in flat, still areas.
- `vqm_color2` grows with strong, local colour errors that come and go.

The model was made for viewing from six picture heights, and scores slices of 0.2 s. In a CSV, each picture has its
slice's figures, and the clip's are not their mean. Pictures after the last whole slice are not scored, nor is a clip
under 20 pixels a side. A grey clip has no colour terms and no `vqm_general`.

It differs from NTIA's program in three ways:

- The alignment is that of `vqhost score`, and gain and offset are not corrected.
- The region is the whole picture, less the overscan that NTIA's program assumes without calibration. Black bars are not
  looked for.
- The model is defined for 8-bit 4:2:2 at limited range. Deeper luma is rounded to 10 bits, full range is scaled to
  limited, and each pixel takes the chroma sample that covers it.

Of the other models in Joskowicz's survey, "Estudio de la Medida de la Calidad Perceptual de Video", vqprobe lacks BTFR,
CPqD-IES, NROQM, Full Parse, Quick Parse and the edge PSNR's final adjustments. The survey gives no formulas for them,
and we found no public text of those five models.
"""
