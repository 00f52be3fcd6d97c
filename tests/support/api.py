"""Calls the API through Python's own gRPC, with messages compiled from the .proto files."""

import functools
import subprocess
import tempfile

import grpc
from google.protobuf import descriptor_pb2, descriptor_pool, json_format, message_factory

from support.programs import ROOT


@functools.cache
def _pool():
    with tempfile.NamedTemporaryFile() as compiled:
        subprocess.run(
            ["protoc", "-I", ROOT / "proto", "--include_imports", "-o", compiled.name,
             *(ROOT / "proto").rglob("*.proto")], check=True)
        files = descriptor_pb2.FileDescriptorSet.FromString(compiled.read()).file
    pool = descriptor_pool.DescriptorPool()
    for file in files:
        pool.Add(file)
    return pool, message_factory.MessageFactory(pool)


class Api:
    def __init__(self, address):
        self.channel = grpc.insecure_channel(address, [("grpc.max_receive_message_length", -1)])

    def call(self, name, request, **options):
        """`name` is like "Models.Get", and `request` is proto3 JSON as a dict."""
        pool, factory = _pool()
        service, method = name.split(".")
        found = pool.FindServiceByName("batten.v1." + service).methods_by_name[method]
        described = descriptor_pb2.MethodDescriptorProto()
        found.CopyToProto(described)
        kind = self.channel.unary_stream if described.server_streaming else self.channel.unary_unary
        message = json_format.ParseDict(request, factory.GetPrototype(found.input_type)())
        return kind(f"/batten.v1.{service}/{method}", type(message).SerializeToString,
                    factory.GetPrototype(found.output_type).FromString)(message, **options)
