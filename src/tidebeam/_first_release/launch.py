from tidebeam.pipeline.launch import prepare_run

__all__ = ["prepare_run"]
