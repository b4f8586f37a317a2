"""Every chart, drawn by Matplotlib. The sizes and styles in this folder were chosen by eye."""
