import os
import uuid

from django.contrib.postgres.fields import ArrayField
from django.db import models

LATER = os.environ["SHOP_VERSION"] == "2"


class Tag(models.Model):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    name = models.SlugField(unique=True)


class Customer(models.Model):
    id = models.BigAutoField(primary_key=True) if LATER else models.AutoField(primary_key=True)
    email = models.EmailField(unique=True, max_length=100 if LATER else 50)
    tags = models.ManyToManyField(Tag)


class Order(models.Model):
    customer = models.ForeignKey(Customer, models.CASCADE, related_name="orders")
    total = models.DecimalField(max_digits=8, decimal_places=2) if LATER else models.IntegerField()
    placed = models.DateTimeField(auto_now_add=True, db_index=LATER)
    if LATER:
        details = models.JSONField(default=dict)
        codes = ArrayField(models.IntegerField(), default=list)

        class Meta:
            constraints = [
                models.CheckConstraint(check=models.Q(total__gte=0), name="not_negative"),
                models.UniqueConstraint(fields=["customer"], condition=models.Q(total=0), name="one_free_order"),
            ]
