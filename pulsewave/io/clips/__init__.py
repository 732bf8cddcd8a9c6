"""Ultrasound clips: DICOM, video, and folders of pictures.

`reading` makes the `Clip`, from the `source` that `dicom`, `video` or `pictures` describes. Only
the `*_process` files touch a decoder. They run isolated, and import nothing of ours, so that they
start quickly. `writing` saves made-up clips.
"""
