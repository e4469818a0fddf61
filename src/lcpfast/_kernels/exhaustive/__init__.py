"""The search over complementary sets."""
