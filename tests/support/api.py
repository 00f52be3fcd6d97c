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

    @staticmethod
    def _method(name):
        service, method = name.split(".")
        return _pool()[0].FindServiceByName("batten.v1." + service).methods_by_name[method]

    @staticmethod
    def methods():
        services = [_pool()[0].FindServiceByName(f"batten.v1.{path.stem.split('_')[0].title()}")
                    for path in (ROOT / "proto").rglob("*_service.proto")]
        return [f"{each.name}.{method.name}" for each in services for method in each.methods]

    def request(self, name, fields):
        """`name` is like "Models.Get", and `fields` is proto3 JSON as a dict."""
        return json_format.ParseDict(
            fields, _pool()[1].GetPrototype(self._method(name).input_type)())

    def call(self, name, request, **options):
        """`request` is a message or its fields; for a stream of them, an iterator of fields."""
        method, described = self._method(name), descriptor_pb2.MethodDescriptorProto()
        method.CopyToProto(described)
        if described.client_streaming:
            messages = (self.request(name, fields) for fields in request)
            return self.channel.stream_stream(
                "/batten.v1." + name.replace(".", "/"), lambda each: each.SerializeToString(),
                _pool()[1].GetPrototype(method.output_type).FromString)(messages, **options)
        kind = self.channel.unary_stream if described.server_streaming else self.channel.unary_unary
        message = self.request(name, request) if isinstance(request, dict) else request
        return kind("/batten.v1." + name.replace(".", "/"), type(message).SerializeToString,
                    _pool()[1].GetPrototype(method.output_type).FromString)(message, **options)
