from tidebeam.pipeline.fingerprint import code_digest

__all__ = ["code_digest"]
