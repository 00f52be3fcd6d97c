from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Optional as _Optional

DESCRIPTOR: _descriptor.FileDescriptor

class GetStatusRequest(_message.Message):
    __slots__ = []
    def __init__(self) -> None: ...

class GetStatusResponse(_message.Message):
    __slots__ = ["device", "device_fault", "http_port", "https", "kernel_launches", "kernels_compiling", "version"]
    DEVICE_FAULT_FIELD_NUMBER: _ClassVar[int]
    DEVICE_FIELD_NUMBER: _ClassVar[int]
    HTTPS_FIELD_NUMBER: _ClassVar[int]
    HTTP_PORT_FIELD_NUMBER: _ClassVar[int]
    KERNELS_COMPILING_FIELD_NUMBER: _ClassVar[int]
    KERNEL_LAUNCHES_FIELD_NUMBER: _ClassVar[int]
    VERSION_FIELD_NUMBER: _ClassVar[int]
    device: str
    device_fault: str
    http_port: int
    https: bool
    kernel_launches: int
    kernels_compiling: int
    version: str
    def __init__(self, version: _Optional[str] = ..., device: _Optional[str] = ..., kernel_launches: _Optional[int] = ..., http_port: _Optional[int] = ..., https: bool = ..., device_fault: _Optional[str] = ..., kernels_compiling: _Optional[int] = ...) -> None: ...
