"""Django, with its own applications' migrations and two of a shop's."""
import os

import django
from django.conf import settings
from django.core.management import call_command

settings.configure(
    DATABASES={"default": {"ENGINE": "django.db.backends.postgresql", "NAME": os.environ["PGDATABASE"]}},
    INSTALLED_APPS=["django.contrib." + app for app in ("auth", "contenttypes", "sessions", "postgres")] + ["shop"],
    DEFAULT_AUTO_FIELD="django.db.models.AutoField", SECRET_KEY="test", USE_TZ=True,
)
django.setup()

from django.apps import apps
from django.db import IntegrityError, connection, transaction
from django.db.models import Count, F, Sum, Window
from django.db.models.functions import Rank, TruncYear
from shop.models import LATER, Customer, Order, Tag

call_command("makemigrations", "shop", interactive=False, verbosity=0)
call_command("migrate", verbosity=0)

with connection.cursor() as cursor:
    for model in apps.get_models():
        table = model._meta.db_table
        found = {c.name: c.null_ok for c in connection.introspection.get_table_description(cursor, table)}
        assert found == {f.column: f.null for f in model._meta.local_fields}, (table, found)
        constraints = connection.introspection.get_constraints(cursor, table)
        assert {c.name for c in model._meta.constraints} <= set(constraints)
        keys = {c["columns"][0] for c in constraints.values() if c["foreign_key"]}
        assert keys == {f.column for f in model._meta.local_fields if f.is_relation}, (table, keys)

if not LATER:
    ada = Customer.objects.create(email="ada@example.com")
    ada.tags.set(Tag.objects.bulk_create([Tag(name="new"), Tag(name="loyal")]))
    Order.objects.bulk_create(Order(customer=ada, total=n) for n in (10, 20, 30))
    raise SystemExit

with transaction.atomic():
    bob = Customer.objects.create(email="bob@example.com")
    try:
        with transaction.atomic():
            bob.orders.create(total=0)
            bob.orders.create(total=0)
        raise AssertionError("a duplicate was accepted")
    except IntegrityError as e:
        assert "one_free_order" in str(e)
    order = Order.objects.select_for_update().select_related("customer").get(total=20)
    Order.objects.filter(pk=order.pk).update(total=F("total") / 8, details={"gift": True}, codes=[1, 2])

assert bob.pk == 2 and not bob.orders.exists()
assert Order.objects.get(details__gift=True, codes__contains=[2], customer__email__iexact="ADA@example.com").total == 2.5
assert Customer.objects.annotate(n=Count("tags")).filter(n=2).count() == 1
assert [y["sum"] for y in Order.objects.values(year=TruncYear("placed")).annotate(sum=Sum("total"))] == [42.5]
assert [o.rank for o in Order.objects.annotate(rank=Window(Rank(), order_by=F("total").desc())).order_by("pk").iterator(2)] == [2, 3, 1]
assert Customer.objects.all().delete()[1]["shop.Order"] == 3
call_command("flush", interactive=False, verbosity=0)
call_command("migrate", "shop", "zero", verbosity=0)
