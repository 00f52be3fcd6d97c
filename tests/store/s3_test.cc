#include "server/store/s3/client.h"
#include "server/store/s3/signing.h"
#include "tests/support/testing.h"

namespace batten::test {
namespace {

TEST(PlaceTest, HoldsWhatLiesInItAsInAFolder) {
  const s3::Place place = Must(s3::Place::Parse("s3://lidar/a b/"));
  EXPECT_EQ(place.url(), "s3://lidar/a b");
  for (const char* url : {"s3://lidar/a b", "s3://lidar/a b/c/d.tif"})
    EXPECT_TRUE(place.Holds(Must(s3::Place::Parse(url)))) << url;
  for (const char* url : {"s3://lidar", "s3://lidar/a bc", "s3://lidar2/a b/c"})
    EXPECT_FALSE(place.Holds(Must(s3::Place::Parse(url)))) << url;
  for (const char* url :
       {"s3://", "s3:///a", "s3://a//", "s3://a/./b", "s3://a?b/c", "s3://a:1/b", "https://a/b"})
    EXPECT_FALSE(s3::Place::Parse(url).ok()) << url;
}

// The signature is botocore's for the same request.
TEST(SigningTest, AgreesWithBotocoreOnEscapesAndASessionToken) {
  s3::HttpRequest request{
      .url = "https://b.s3.eu-west-1.amazonaws.com/a%20b?list-type=2&prefix=a%2Bb%3D",
      .headers = {"Range: bytes=0-9"}};
  s3::Sign({"key", "secret", "token"}, "eu-west-1", s3::HexSha256(""), absl::FromUnixSeconds(86400),
           request);
  EXPECT_EQ(request.headers.back(),
            "Authorization: AWS4-HMAC-SHA256 Credential=key/19700102/eu-west-1/s3/aws4_request, "
            "SignedHeaders=host;range;x-amz-content-sha256;x-amz-date;x-amz-security-token, "
            "Signature=34c30fe316f77e5d11b0de4e49be93852736864ffd8b9716c8046d3b0aa0234b");
}

TEST(CredentialsTest, IssuedOnesAreReadWithTheirExpiry) {
  const s3::Credentials metadata = Must(s3::ReadMetadataAnswer(
      R"({"Code": "Success", "AccessKeyId": "a", "SecretAccessKey": "b\/", "Token": "c", "Expiration": "1970-01-02T00:00:00Z"})"));
  const s3::Credentials sts = Must(s3::ReadStsAnswer(R"(
      <AssumeRoleWithWebIdentityResponse xmlns="urn:test"><AssumeRoleWithWebIdentityResult>
        <Credentials>
          <SessionToken>c</SessionToken><SecretAccessKey>b/</SecretAccessKey>
          <Expiration>1970-01-02T00:00:00.000Z</Expiration><AccessKeyId>a</AccessKeyId>
        </Credentials>
      </AssumeRoleWithWebIdentityResult></AssumeRoleWithWebIdentityResponse>)"));
  for (const s3::Credentials& read : {metadata, sts}) {
    EXPECT_EQ(read.access_key + read.secret_key + read.session_token, "ab/c");
    EXPECT_EQ(read.expiry, absl::FromUnixSeconds(86400));
  }
  for (const char* text : {"", "[1]", "<a>", R"({"AccessKeyId": 1})",
                           R"({"AccessKeyId": "a", "SecretAccessKey": "b"})"}) {
    EXPECT_TRUE(Fails(s3::ReadMetadataAnswer(text), absl::StatusCode::kUnavailable, "malformed"));
    EXPECT_TRUE(Fails(s3::ReadStsAnswer(text), absl::StatusCode::kUnavailable, "malformed"));
  }
}

}  // namespace
}  // namespace batten::test
